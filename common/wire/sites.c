#include "common/wire/sites.h"

#include "common/settings/shared.h"

unsigned site_of_proxy(const struct settings *settings, unsigned proxy)
{
    uint64_t count = setting_count(settings, &network_sites);
    if (!count)
        return 0;
    struct settings own = settings_of_proxy(settings, proxy);
    uint64_t given = setting_count(&own, &proxy_site);
    return (unsigned)(given ? given : proxy * count / setting_count(settings, &cluster_nodes) + 1);
}

void sites_init(struct sites *sites, const struct settings *settings, const struct roster *roster,
                unsigned self)
{
    struct settings own = settings_of_proxy(settings, self);
    *sites = (struct sites){
        .roster = *roster,
        .self = self,
        .delay = setting_time(settings, &network_delay),
        .jitter = setting_time(settings, &network_jitter),
        .random = random_stream(setting_count(settings, &load_seed), "jitter", self),
        .loss = setting_number(&own, &icp_loss),
        .losses = random_stream(setting_count(settings, &load_seed), "loss", self),
    };
    if (!setting_count(settings, &network_sites))
        return;
    sites->of_member = xcalloc(roster_size(roster), sizeof *sites->of_member);
    for (unsigned member = 0; member < roster_size(roster); member++)
        sites->of_member[member] =
            (uint16_t)(member < roster->proxies ? site_of_proxy(settings, member) : 1);
    sites->of_member[roster_origin(roster)] = (uint16_t)setting_count(settings, &origin_site);
}

void sites_release(struct sites *sites)
{
    free(sites->of_member);
}

/* One generator plays the clients of every site. Behind a dispatcher they share its site. */
static unsigned site_of(const struct sites *sites, unsigned member, const struct message *message)
{
    if (message && !sites->roster.dispatchers &&
        roster_kind(&sites->roster, member) == MEMBER_GENERATOR)
        member = message->entry;
    return sites->of_member[member];
}

int64_t sites_transit(struct sites *sites, unsigned to, struct message *message)
{
    if (message && message_is_of_clock(message))
        return 0;
    if (!sites->of_member)
        return sites->slowdown;
    unsigned here = site_of(sites, sites->self, message), there = site_of(sites, to, message);
    if (!here || !there || here == there)
        return sites->slowdown;
    if (message)
        message->site_hops++;
    int64_t jitter =
        (int64_t)random_below(&sites->random, 2 * (uint64_t)sites->jitter + 1) - sites->jitter;
    return sites->slowdown + MAX(0, sites->delay + jitter);
}

bool sites_lose_datagram(struct sites *sites)
{
    return sites->loss > 0 && random_unit(&sites->losses) < sites->loss;
}
