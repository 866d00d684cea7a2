/* One sim run on another host. It gets one order, tells its "progress", and ends with "observed":
 * the coordinator makes the result. The end of its stdin interrupts it. */
#ifndef CACHEBED_SIM_ERRAND_H
#define CACHEBED_SIM_ERRAND_H
#include "coordinator/run/observation.h"

/* `traces` is consumed. */
json_t *errand_order(const struct run *run, json_t *traces);
void errand_observation(const json_t *observed, struct roster roster, struct observation *seen);
int errand_main(void);

#endif
