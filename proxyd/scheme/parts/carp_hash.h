/* CARP's choice of an owner (draft-vinod-carp-v1-03), in the draft's form and in Squid's. */
#ifndef CACHEBED_CARP_HASH_H
#define CACHEBED_CARP_HASH_H
#include "common/base/span.h"

enum { CARP_MOST_OWNERS = 8 };

struct carp_member {
    unsigned id;
    uint32_t hash;
    double weight, multiplier;
};

struct carp_array {
    struct carp_member *members; /* by ascending weight */
    size_t count;
    /* Squid folds the URL again for each member, so removing one moves the keys of others too. */
    bool as_squid;
};

/* Members are numbered in the order in which they are added. Weights are above 0. */
void carp_add(struct carp_array *array, const char *name, double weight);
/* Call once, after the last carp_add(). */
void carp_seal(struct carp_array *array);
/* The owner among `self` and the members for which `up` is true. */
unsigned carp_owner(const struct carp_array *array, struct span url, const bool *up, unsigned self);
/* The `wanted` best members, up or not, best first. Returns how many there are. */
unsigned carp_owners(const struct carp_array *array, struct span url, unsigned wanted,
                     unsigned owners[CARP_MOST_OWNERS]);

#endif
