/* Segmented LRU: a hit takes an object one segment up, and what overflows a segment falls to the
 * one below. For slru, and for the main part of w-tinylfu. */
#ifndef CACHEBED_LADDER_H
#define CACHEBED_LADDER_H
#include "proxyd/cache/policy/queue.h"

/* After the rungs come a segment for the policy's own use, and the victims that wait to leave. */
enum { MOST_RUNGS = CLASS_LIMIT, LADDER_SIDE = MOST_RUNGS, LADDER_DOOMED };

/* A state that begins with this can use the callbacks below, and segment_remove(). */
struct ladder {
    struct segment segments[LADDER_DOOMED + 1];
    uint64_t shares[MOST_RUNGS];
    unsigned rungs;
};

/* `parts` add up to 1, from the lowest rung. */
void ladder_init(struct ladder *ladder, uint64_t capacity, const double *parts, unsigned rungs);
/* The oldest of the lowest rung that is not empty, or NULL. It stays there. */
struct item *ladder_victim(struct ladder *ladder);
/* Into the lowest rung that has room, or else the lowest. */
bool ladder_insert(void *state, struct item *item, int64_t now);
void ladder_hit(void *state, struct item *item, int64_t now);
struct item *ladder_surplus(void *state);

#endif
