/* From the files that a plan's runs name to their prepared traces. */
#ifndef CACHEBED_PLAN_TRACES_H
#define CACHEBED_PLAN_TRACES_H
#include "coordinator/plan/plan.h"

/* Reads each list of files once, so a log that is growing is the same trace in every run. Only
 * runs that parse its lines differently read it again, up to the same length. */
bool plan_read_traces(struct plan *plan, struct error *error);

#endif
