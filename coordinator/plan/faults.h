/* The schedule of faults, with each pinned to a request. */
#ifndef CACHEBED_FAULTS_H
#define CACHEBED_FAULTS_H
#include "common/base/time.h"
#include "common/settings/settings.h"
#include "loadgen/trace/files.h"

extern const struct setting faults_schedule;

enum fault_kind {
    FAULT_KILL,
    FAULT_RESTART,
    FAULT_PAUSE,
    FAULT_SLOW,
    FAULT_RESUME,
    FAULT_CUT,
    FAULT_RESTORE
};

struct fault {
    enum fault_kind kind;
    unsigned proxy;
    uint64_t position; /* it happens when this many requests have been sent */
    int64_t slowdown;
    /* In an open loop, when that request is planned. It happens then at the latest, even if
     * requests that an earlier fault holds up have filled the window. Otherwise NEVER. */
    int64_t due;
    size_t link;    /* of a cut or a restoring, which have no proxy */
    char name[128]; /* of that link, for the events */
};

static inline bool fault_is_of_link(const struct fault *fault)
{
    return fault->kind >= FAULT_CUT;
}

struct faults {
    struct fault *list; /* in order; the owner frees it */
    size_t count;
};

struct topology;

/* `topology` may be NULL. */
bool faults_plan(struct faults *faults, const struct settings *settings,
                 const struct trace_files *traces, const struct topology *topology,
                 uint64_t requests, struct error *error);
/* An element of a run's "events". `elapsed` counts from the start of the load. */
json_t *fault_to_json(const struct fault *fault, int64_t elapsed);

#endif
