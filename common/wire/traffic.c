#include "common/wire/traffic.h"

#include <stdio.h>

void traffic_init(struct traffic *traffic, const struct map *map, const struct roster *roster)
{
    *traffic = (struct traffic){map, *roster};
    if (!map)
        return;
    traffic->ways = xcalloc(2 * map->link_count + 1, sizeof *traffic->ways);
    traffic->route = xcalloc(map->places, sizeof *traffic->route);
}

void traffic_release(struct traffic *traffic)
{
    free(traffic->ways);
    free(traffic->route);
}

/* One generator plays the clients of every place. Among sites, a dispatcher shares theirs. */
static void find_route(struct traffic *traffic, unsigned from, unsigned to,
                       const struct message *message)
{
    const struct map *map = traffic->map;
    unsigned first_generator = roster_generator(&traffic->roster, 0);
    unsigned post = to < first_generator ? to : from, other = to < first_generator ? from : to;
    unsigned place = map->place_of[post];
    if (other < first_generator)
        place = map->place_of[other];
    else if (message && (map->links || !traffic->roster.dispatchers))
        place = map_place_of_client(map, message);
    size_t count = traffic->crossings = map_route(map, place, post, traffic->route);
    for (size_t i = 0; post != to && 2 * i < count; i++) { /* a route is the same both ways */
        uint32_t way = traffic->route[i];
        traffic->route[i] = traffic->route[count - 1 - i] ^ 1;
        traffic->route[count - 1 - i] = way ^ 1;
    }
}

static void book_overhead(struct traffic *traffic, size_t length)
{
    traffic->length = length;
    for (size_t i = 0; i < traffic->crossings; i++) {
        traffic->ways[traffic->route[i]].way_overhead++;
        traffic->ways[traffic->route[i]].way_bytes += length;
    }
}

void traffic_book(struct traffic *traffic, unsigned from, unsigned to, struct message *message)
{
    traffic->crossings = traffic->length = 0;
    if (!traffic->map || message_is_of_clock(message))
        return;
    find_route(traffic, from, to, message);
    bool request = message->type == MESSAGE_REQUEST;
    if (message->type == MESSAGE_NOTE)
        book_overhead(traffic, message->payload.length);
    if (!request && message->type != MESSAGE_REPLY) /* a probe only takes the delay */
        return;
    bool has_body = !request && !(message->flags & (FLAG_ABSENT | FLAG_FAILED));
    traffic->length = HEAD_ON_LINK + (request ? message->url.length : has_body ? message->size : 0);
    message->site_hops = (uint16_t)MIN(message->site_hops + traffic->crossings, UINT16_MAX);
    for (size_t i = 0; i < traffic->crossings; i++) {
        struct way *way = &traffic->ways[traffic->route[i]];
        way->way_requests += request;
        way->way_replies += !request;
        way->way_bytes += traffic->length;
    }
}

void traffic_book_datagram(struct traffic *traffic, unsigned from, unsigned to, size_t length)
{
    traffic->crossings = 0;
    if (!traffic->map)
        return;
    find_route(traffic, from, to, NULL);
    book_overhead(traffic, length);
}

static void report_way(json_t *counters, const char *name, size_t way, uint64_t count)
{
    if (!count)
        return;
    if (!json_object_get(counters, name))
        json_object_set_new(counters, name, json_object());
    char number[24];
    snprintf(number, sizeof number, "%zu", way);
    set_count(json_object_get(counters, name), number, count);
}

void traffic_report(const struct traffic *traffic, json_t *counters)
{
    for (size_t way = 0; traffic->map && way < 2 * traffic->map->link_count; way++) {
#define REPORT(name) report_way(counters, #name, way, traffic->ways[way].name);
        WAY_COUNTERS(REPORT)
    }
}
