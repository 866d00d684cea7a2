#include "common/http/peer_list.h"

#include "common/base/text.h"
#include "common/http/target.h"

static bool parse_peer(struct span text, struct peer_address *peer, struct error *error)
{
    struct span rest = text;
    struct target target;
    if (!target_parse_server(span_cut(&rest, '/'), &target, error) ||
        !address_parse_span(target.host, target.port, &peer->http))
        return false;
    uint64_t icp = target.port;
    if (span_has(text, '/') && (!span_to_u64(rest, &icp) || !icp || icp > UINT16_MAX))
        return false;
    peer->icp = peer->http;
    address_set_port(&peer->icp, (unsigned)icp);
    return true;
}

static bool parse_list(const char *text, struct peer_list *peers, struct error *error)
{
    for (struct span rest = span_of(text); rest.length;) {
        struct span item = span_cut(&rest, ',');
        struct peer_address *peer = APPEND(peers->list, peers->count);
        if (!parse_peer(item, peer, error))
            return FAIL(error, "'%s' is not ADDRESS:PORT or ADDRESS:PORT/ICP_PORT, in numbers",
                        text_excerpt(item).text);
        for (const struct peer_address *other = peers->list; other < peer; other++)
            if (address_equal(&other->http, &peer->http))
                return FAIL(error, "'%s' is in the list twice", text_excerpt(item).text);
    }
    return peers->count <= PEER_LIMIT || FAIL(error, "the limit is %d peers", PEER_LIMIT);
}

bool peer_list_check(const char *text, struct error *error)
{
    struct peer_list peers = {0};
    bool ok = parse_list(text, &peers, error);
    free(peers.list);
    return ok;
}

struct peer_list peers_of(const struct settings *settings, const struct setting *setting)
{
    struct peer_list peers = {0};
    struct error checked_before;
    const char *text = setting_text(settings, setting);
    parse_list(text ? text : "", &peers, &checked_before);
    return peers;
}

unsigned peers_count(const struct settings *settings, const struct setting *setting)
{
    struct peer_list peers = peers_of(settings, setting);
    free(peers.list);
    return (unsigned)peers.count;
}

json_t *peers_to_json(const struct settings *settings, const struct setting *setting)
{
    struct peer_list peers = peers_of(settings, setting);
    json_t *members = json_array();
    for (size_t i = 0; i < peers.count; i++)
        json_array_append_new(members, json_pack("{s:s, s:i, s:i}", "address",
                                                 address_host(&peers.list[i].http).text, "port",
                                                 (int)address_port(&peers.list[i].http), "icp_port",
                                                 (int)address_port(&peers.list[i].icp)));
    free(peers.list);
    return members;
}
