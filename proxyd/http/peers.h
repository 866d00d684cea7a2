/* Proxies that are named by their addresses: a static peer list, and caches from outside. */
#ifndef CACHEBED_HTTP_PEERS_H
#define CACHEBED_HTTP_PEERS_H
#include "common/http/peer_list.h"

extern const struct setting peers_list, peers_self, peers_secret, peers_outside;

#endif
