#include "common/wire/sites.h"

#include <math.h>

#include "common/base/clock.h"
#include "common/settings/shared.h"

void sites_init_bare(struct sites *sites, const struct settings *settings,
                     const struct roster *roster, unsigned self)
{
    struct settings own = settings_of_proxy(settings, self);
    *sites = (struct sites){
        .roster = *roster,
        .self = self,
        .jitter =
            setting_text(settings, &network_sites) ? setting_time(settings, &network_jitter) : 0,
        .random = random_stream(setting_count(settings, &load_seed), "jitter", self),
        .loss = setting_number(&own, &icp_loss),
        .losses = random_stream(setting_count(settings, &load_seed), "loss", self),
    };
}

void sites_init(struct sites *sites, const struct settings *settings, const struct roster *roster,
                unsigned self)
{
    sites_init_bare(sites, settings, roster, self);
    sites->map = map_of_sites(settings);
    traffic_init(&sites->traffic, sites->map, roster);
}

bool sites_take_map(struct sites *sites, const json_t *json)
{
    if (!json)
        return true;
    struct map *map = map_from_json(json, &sites->roster), *old = sites->map;
    if (map && !old) {
        sites->map = map;
        traffic_init(&sites->traffic, map, &sites->roster);
        return true;
    }
    bool fits = map && old->places == map->places && old->link_count == map->link_count &&
                old->clients == map->clients;
    if (fits) {
        struct map before = *old;
        *old = *map;
        *map = before;
    }
    map_free(map);
    return fits;
}

void sites_release(struct sites *sites)
{
    traffic_release(&sites->traffic);
    map_free(sites->map);
}

int64_t sites_jitter(struct sites *sites, int64_t delay)
{
    if (!sites->jitter)
        return 0;
    int64_t jitter =
        (int64_t)random_below(&sites->random, 2 * (uint64_t)sites->jitter + 1) - sites->jitter;
    return MAX(-delay, jitter);
}

/* Of the message that was booked last. */
static int64_t delay_of(struct sites *sites)
{
    struct traffic *traffic = &sites->traffic;
    if (!traffic->crossings)
        return sites->slowdown;
    double start = sites->map->has_speeds ? (double)clock_now() : 0, time = start;
    for (size_t i = 0; i < traffic->crossings; i++)
        time = traffic_cross(traffic, traffic->route[i], traffic->length, time);
    return sites->slowdown + (int64_t)llround(fmin(time - start, 0x1p52)) +
           sites_jitter(sites, sites->map->between_sites.delay);
}

int64_t sites_transit(struct sites *sites, unsigned to, struct message *message)
{
    if (message_is_of_clock(message))
        return 0;
    if (sites->map)
        traffic_book(&sites->traffic, sites->self, to, message);
    return delay_of(sites);
}

int64_t sites_transit_datagram(struct sites *sites, unsigned to, size_t length)
{
    traffic_book_datagram(&sites->traffic, sites->self, to, length);
    return delay_of(sites);
}

bool sites_lose_datagram(struct sites *sites)
{
    return sites->loss > 0 && random_unit(&sites->losses) < sites->loss;
}
