/* The figures of `cachebed trace` that a run has no need of. */
#ifndef CACHEBED_PROFILE_H
#define CACHEBED_PROFILE_H
#include "common/base/histogram.h"
#include "coordinator/survey/census.h"

enum { CURVE_POINTS = 33 }; /* cache sizes 1, 2, 5, 10, 20, ... */

/* All zeros is an empty profile. */
struct profile {
    struct histogram sizes;
    /* Repeats that miss in an LRU cache of each size but hit in the next; and first requests. */
    double misses_below[CURVE_POINTS + 1], missed_bytes_below[CURVE_POINTS + 1];
    double requests, bytes;
};

void profile_release(struct profile *profile);
/* `distance` is negative for an object's first request, and `weight` is 0
 * for an object that the census does not follow. */
void profile_add(struct profile *profile, uint64_t size, double distance, double weight);
void profile_to_json(const struct profile *profile, const struct census *objects, json_t *json);

#endif
