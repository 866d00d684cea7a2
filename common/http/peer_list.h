/* Settings that list proxies by their addresses: ADDRESS:PORT or ADDRESS:PORT/ICP_PORT. */
#ifndef CACHEBED_HTTP_PEER_LIST_H
#define CACHEBED_HTTP_PEER_LIST_H
#include "common/settings/settings.h"
#include "common/wire/address.h"

enum { PEER_LIMIT = 4096 };

struct peer_list {
    struct peer_address {
        union address http, icp;
    } * list; /* the caller frees it */
    size_t count;
};

bool peer_list_check(const char *text, struct error *error);
struct peer_list peers_of(const struct settings *settings, const struct setting *setting);
unsigned peers_count(const struct settings *settings, const struct setting *setting);
/* In the form of a "members" order's list. */
json_t *peers_to_json(const struct settings *settings, const struct setting *setting);

#endif
