/* Lists of addresses and networks, such as "10.0.0.0/8, ::1". */
#ifndef CACHEBED_NETWORKS_H
#define CACHEBED_NETWORKS_H
#include "common/wire/address.h"

/* All zeros is empty. */
struct networks {
    struct network_range {
        union address address;
        unsigned bits;
    } * list;
    size_t count;
};

/* Adds to `networks`, whose list the caller frees even on failure. */
bool networks_parse(const char *text, struct networks *networks, struct error *error);
bool networks_have(const struct networks *networks, const union address *address);
/* Whether it leads to this host itself or is link-local, where clouds keep their credentials. */
bool address_is_guarded(const union address *address);

#endif
