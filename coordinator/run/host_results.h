/* The "hosts" of a run's result: what happened on each, and whether its times can be trusted. */
#ifndef CACHEBED_HOST_RESULTS_H
#define CACHEBED_HOST_RESULTS_H
#include "coordinator/run/observation.h"

/* `result` has its "total", "nodes" and "others". */
json_t *host_results(const struct run *run, const struct observation *seen, const json_t *result);

#endif
