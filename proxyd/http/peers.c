#include "proxyd/http/peers.h"

static bool check_secret(const char *text, struct error *error)
{
    return strlen(text) >= 8 || FAIL(error, "it needs at least 8 characters");
}

const struct setting peers_list = {
    "peers.list", SETTING_TEXT, .none = "none", .check = peer_list_check,
    .help = "The cluster's proxies, this one included, as ADDRESS:PORT or ADDRESS:PORT/ICP_PORT. "
            "They are node1, node2 and so on, so the list is the same in every file."};

const struct setting peers_self = {
    "peers.self",
    SETTING_COUNT,
    .min = 1,
    .max = PEER_LIMIT,
    .needs = "peers.list",
    .help = "This proxy's place in peers.list, from 1. It listens there."};

const struct setting peers_secret = {
    "peers.secret", SETTING_TEXT, .needs = "peers.list", .check = check_secret,
    .help = "A text that is the same in every file, by which the proxies tell each other from "
            "clients."};

const struct setting peers_outside = {
    "peers.outside", SETTING_TEXT, .none = "none", .check = peer_list_check,
    .help = "Other caches, such as Squid, that take part in the scheme, as ADDRESS:PORT or "
            "ADDRESS:PORT/ICP_PORT. They get the node names after the cluster's own."};
