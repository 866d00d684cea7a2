#include "proxyd/http/networks.h"

#include "common/base/text.h"

static bool parse_range(struct span text, struct network_range *range)
{
    struct span rest = text, host = span_cut(&rest, '/');
    if (!address_parse_span(host, 0, &range->address))
        return false;
    uint64_t most = 8 * address_bytes(&range->address).length, bits = most;
    if (span_has(text, '/') && (!span_to_u64(rest, &bits) || bits > most))
        return false;
    range->bits = (unsigned)bits;
    return true;
}

bool networks_parse(const char *text, struct networks *networks, struct error *error)
{
    for (struct span rest = span_of(text ? text : ""); rest.length;) {
        struct span item = span_cut(&rest, ',');
        if (!parse_range(item, APPEND(networks->list, networks->count)))
            return FAIL(error, "'%s' is no address, nor a network such as 192.168.0.0/16",
                        text_excerpt(item).text);
    }
    return true;
}

static bool range_has(const struct network_range *range, struct span bytes)
{
    struct span own = address_bytes(&range->address);
    size_t whole = range->bits / 8, rest = range->bits % 8;
    return own.length == bytes.length && memcmp(own.data, bytes.data, whole) == 0 &&
           (!rest || !((unsigned char)(own.data[whole] ^ bytes.data[whole]) >> (8 - rest)));
}

bool networks_have(const struct networks *networks, const union address *address)
{
    for (size_t i = 0; i < networks->count; i++)
        if (range_has(&networks->list[i], address_bytes(address)))
            return true;
    return false;
}

bool address_is_guarded(const union address *address)
{
    struct span bytes = address_bytes(address);
    unsigned first = (unsigned char)bytes.data[0], second = (unsigned char)bytes.data[1];
    if (address_is_loopback(address) || address_is_wildcard(address))
        return true;
    return bytes.length == 4 ? first == 0 || (first == 169 && second == 254)
                             : first == 0xfe && (second & 0xc0) == 0x80;
}
