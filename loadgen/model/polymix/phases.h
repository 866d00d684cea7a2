/* PolyMix's schedule: how the load, the recurrence and the special requests change over time. */
#ifndef CACHEBED_POLYMIX_PHASES_H
#define CACHEBED_POLYMIX_PHASES_H
#include "common/settings/settings.h"

extern const struct setting polymix_phases;

enum { MOST_PHASES = 64 };

/* Each is a share of its full value. */
struct factors {
    double load, recurrence, special;
};

struct mix_phase {
    char name[48];
    enum { UNTIL_TIME, UNTIL_REQUESTS, UNTIL_FROZEN } until;
    double length;
    struct factors end;
};

struct schedule {
    struct mix_phase phases[MOST_PHASES];
    size_t count, current;
    double start_time;
    uint64_t start_requests;
};

/* `scale` multiplies the lengths that are counts of requests. */
void schedule_init(struct schedule *schedule, const struct settings *settings, double scale);
/* Moves on to the phase that is in force, and returns it with its factors. NULL after the last. */
const struct mix_phase *schedule_advance(struct schedule *schedule, double time, uint64_t requests,
                                         bool filled, struct factors *factors);

#endif
