/* One run on the sim transport: the same nodes, clients and origin, in one process, on virtual
 * time. */
#ifndef CACHEBED_SIM_H
#define CACHEBED_SIM_H
#include "coordinator/run/observation.h"

/* As conduct_run(). *done counts the requests that have ended, for another process to watch. */
void sim_run(const struct run *run, const char *folder, volatile uint64_t *done,
             struct observation *seen);

#endif
