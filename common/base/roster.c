#include "common/base/roster.h"

#include <stdio.h>

struct member_name roster_name(const struct roster *roster, unsigned member)
{
    struct member_name name;
    switch (roster_kind(roster, member)) {
    case MEMBER_PROXY:
        snprintf(name.text, sizeof name.text, "node%u", member + 1);
        return name;
    case MEMBER_ORIGIN:
        if (member == roster_origin(roster))
            return (struct member_name){"origin"};
        snprintf(name.text, sizeof name.text, "origin%u", roster_origin_index(roster, member) + 1);
        return name;
    case MEMBER_DISPATCHER:
        return (struct member_name){"dispatcher"};
    default:
        snprintf(name.text, sizeof name.text, "loadgen%u",
                 member - roster_generator(roster, 0) + 1);
        return name;
    }
}

unsigned proxy_number(struct span name)
{
    uint64_t number;
    if (!span_like(span_first(name, 4), "node") || !span_to_u64(span_from(name, 4), &number))
        return 0;
    return number < NOBODY ? (unsigned)number : 0;
}

bool roster_linked(const struct roster *roster, unsigned a, unsigned b)
{
    if (a == b)
        return false;
    enum member_kind low = roster_kind(roster, a < b ? a : b);
    if (roster_kind(roster, a < b ? b : a) == MEMBER_GENERATOR)
        return low == (roster->dispatchers ? MEMBER_DISPATCHER : MEMBER_PROXY) ||
               (low == MEMBER_ORIGIN && roster->direct);
    return low == MEMBER_PROXY;
}

json_t *roster_to_json(const struct roster *roster)
{
    return json_pack("{s:i, s:i, s:i, s:b}", "proxies", (int)roster->proxies, "dispatchers",
                     (int)roster->dispatchers, "generators", (int)roster->generators, "direct",
                     roster->direct);
}

struct roster roster_from_json(const json_t *json)
{
    return (struct roster){
        (uint16_t)field_count(json, "proxies"), field_count(json, "dispatchers") != 0,
        (uint16_t)field_count(json, "generators"), .direct = field_flag(json, "direct")};
}
