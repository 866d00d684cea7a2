/* When each request of an open loop is planned to leave. Every generator works out the same plan
 * for all requests, and sends its own share. */
#ifndef CACHEBED_PACER_H
#define CACHEBED_PACER_H
#include "loadgen/workload/workload.h"

extern const struct setting load_rate, load_arrivals, load_phase_rates, load_ramp, load_pace;

struct pacer {
    bool open; /* false: a request leaves as soon as another has ended */
    bool even;
    double pace, base_rate, ramp;
    const char *phase_rates;
    struct random random;
    unsigned phase;
    double time, phase_start, from_rate, to_rate;
};

bool pacer_is_open(const struct settings *settings);
/* `settings` must outlive the pacer. */
void pacer_init(struct pacer *pacer, const struct settings *settings);
/* Call for every request, in order. Returns its time from the start of the load. */
int64_t pacer_plan(struct pacer *pacer, const struct request *request, const char *phase);
/* Fails if load.phase_rates names a phase that is not in `phases`, a list of {"name": ...}. */
bool pacer_check_phases(const struct settings *settings, const json_t *phases, struct error *error);

#endif
