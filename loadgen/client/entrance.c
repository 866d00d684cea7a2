#include "loadgen/client/entrance.h"

#include "common/base/random.h"

static unsigned first_on_route(const struct entrance *entrance, const struct message *request,
                               unsigned avoided)
{
    unsigned origin = roster_origin(&entrance->roster);
    struct map_walk walk = {entrance->map, map_place_of_client(entrance->map, request),
                            request->resolver == NOBODY ? origin : request->resolver};
    for (unsigned cache; (cache = map_next_cache(&walk)) != NOBODY;)
        if (entrance->up[cache] && cache != avoided)
            return cache;
    return entrance->up[origin] ? origin : NOBODY;
}

static unsigned nearest_other(const struct entrance *entrance, const struct message *request,
                              unsigned avoided)
{
    unsigned place = map_place_of_client(entrance->map, request), best = NOBODY;
    double least = 0;
    for (unsigned proxy = 0; proxy < entrance->roster.proxies; proxy++) {
        double time = map_time(entrance->map, place, proxy, 0);
        if (entrance->up[proxy] && proxy != avoided && (best == NOBODY || time < least)) {
            best = proxy;
            least = time;
        }
    }
    return best;
}

/* The clients of a dead proxy spread over the rest, each to the same one every time. */
static unsigned any_other(const struct entrance *entrance, unsigned avoided, uint64_t client_number)
{
    unsigned others = 0, proxy = 0;
    for (unsigned i = 0; i < entrance->roster.proxies; i++)
        others += entrance->up[i] && i != avoided;
    if (!others)
        return NOBODY;
    uint64_t pick = mix64(client_number) % others;
    while (!entrance->up[proxy] || proxy == avoided || pick--)
        proxy++;
    return proxy;
}

unsigned entrance_choose(const struct entrance *entrance, const struct message *request,
                         unsigned avoided, uint64_t client_number)
{
    unsigned dispatcher = roster_dispatcher(&entrance->roster), planned = request->entry;
    if (entrance->roster.dispatchers)
        return entrance->up[dispatcher] ? dispatcher : NOBODY;
    if (entrance->map && entrance->on_route)
        return first_on_route(entrance, request, avoided);
    if (entrance->up[planned] && avoided == NOBODY)
        return planned;
    unsigned other = entrance->map ? nearest_other(entrance, request, planned)
                                   : any_other(entrance, planned, client_number);
    return other == NOBODY && entrance->up[planned] ? planned : other;
}
