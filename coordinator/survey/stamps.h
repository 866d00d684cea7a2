/* Watches the times of a trace's requests, and says what their disorder does to the figures. */
#ifndef CACHEBED_STAMPS_H
#define CACHEBED_STAMPS_H
#include "loadgen/trace/merge.h"

struct line_place {
    unsigned file;
    uint64_t line;
};

/* All zeros is no requests. */
struct stamps {
    uint64_t count, rises, falls, clamped, slips;
    /* The workload's clock is the latest time so far. The others are for a slip at either end. */
    int64_t first, second, previous, clock, clock_before;
    struct line_place first_place, last_place, slip, fall;
    struct stall {
        struct line_place start;
        uint64_t requests; /* in a row that were stamped before the clock */
        int64_t lag;       /* of the first */
    } stall, worst;
    uint64_t stalled; /* requests in stalls that are more than a server's usual disorder */
    bool untimed;
};

void stamps_add(struct stamps *stamps, const struct record *record);
/* The first and the last request have a neighbour on one side alone, so only the whole trace tells
 * a slip there from a gap. Gives the times that they should have, or NO_TIME if they are right. */
void stamps_mend_ends(struct stamps *stamps, int64_t *first, int64_t *last);
/* Adds "clamped" and the warnings. */
void stamps_describe(struct stamps *stamps, const struct merge *merge, json_t *facts);

#endif
