/* The members of a run and their numbers: the proxies from 0, the origin, the dispatcher if the
 * scheme has one, then the load generators.
 *
 * Further origins come last, and only the coordinator counts them. Each stands in for the origin
 * towards some of the others, and goes by the origin's number there. */
#ifndef CACHEBED_ROSTER_H
#define CACHEBED_ROSTER_H
#include "common/base/json.h"
#include "common/base/span.h"

enum { NOBODY = 0xffff };

enum member_kind { MEMBER_PROXY, MEMBER_ORIGIN, MEMBER_DISPATCHER, MEMBER_GENERATOR };

struct roster {
    unsigned proxies, dispatchers, generators, further_origins;
    bool direct; /* a client may ask the origin itself */
};

struct member_name {
    char text[24];
};

static inline unsigned roster_origin(const struct roster *roster)
{
    return roster->proxies;
}

static inline unsigned roster_dispatcher(const struct roster *roster)
{
    return roster->proxies + 1;
}

static inline unsigned roster_generator(const struct roster *roster, unsigned index)
{
    return roster->proxies + 1 + roster->dispatchers + index;
}

/* The number after the last generator's. */
static inline unsigned roster_load_end(const struct roster *roster)
{
    return roster_generator(roster, roster->generators);
}

static inline unsigned roster_size(const struct roster *roster)
{
    return roster_load_end(roster) + roster->further_origins;
}

/* Of an origin: 0 for the first, 1 for the next. */
static inline unsigned roster_origin_index(const struct roster *roster, unsigned member)
{
    return member == roster_origin(roster) ? 0 : member - roster_load_end(roster) + 1;
}

static inline enum member_kind roster_kind(const struct roster *roster, unsigned member)
{
    if (member <= roster->proxies)
        return member < roster->proxies ? MEMBER_PROXY : MEMBER_ORIGIN;
    if (member < roster_generator(roster, 0))
        return MEMBER_DISPATCHER;
    return member < roster_load_end(roster) ? MEMBER_GENERATOR : MEMBER_ORIGIN;
}

struct member_name roster_name(const struct roster *roster, unsigned member);
/* 3 for "node3", and 0 for anything that is not a proxy's name. */
unsigned proxy_number(struct span name);
/* Whether the two keep a link. The one with the higher number dials. */
bool roster_linked(const struct roster *roster, unsigned a, unsigned b);
json_t *roster_to_json(const struct roster *roster);
struct roster roster_from_json(const json_t *json);

#endif
