/* The schedule of faults, with each pinned to a request. */
#ifndef CACHEBED_FAULTS_H
#define CACHEBED_FAULTS_H
#include "loadgen/trace/merge.h"

extern const struct setting faults_schedule;

enum fault_kind { FAULT_KILL, FAULT_RESTART, FAULT_PAUSE, FAULT_SLOW, FAULT_RESUME };

struct fault {
    enum fault_kind kind;
    unsigned proxy;
    uint64_t position; /* it happens when this many requests have been sent */
    int64_t slowdown;
};

struct faults {
    struct fault *list; /* in order; the owner frees it */
    size_t count;
};

bool faults_plan(struct faults *faults, const struct settings *settings,
                 const struct trace_files *traces, uint64_t requests, struct error *error);
/* An element of a run's "events". */
json_t *fault_to_json(const struct fault *fault);

#endif
