/* Deals sim runs to the cores of this machine, or of all the hosts. A lost host's runs go to
 * another. */
#ifndef CACHEBED_SIM_SPREAD_H
#define CACHEBED_SIM_SPREAD_H
#include "coordinator/launch/lab.h"
#include "coordinator/plan/plan.h"

struct sim_job {
    const struct run *run;
    char *folder;
    /* The spread's own: */
    const struct host *failed_on;
    unsigned tries;
    bool taken;
};

/* It consumes `result`, which has been saved. */
typedef void sim_result_fn(void *context, const struct run *run, json_t *result);

/* The jobs have their hosts in common. Each gets a result, unless the user interrupts. False if
 * something could not be saved. */
bool spread_jobs(struct lab *lab, struct sim_job *jobs, size_t count, sim_result_fn *take,
                 void *context, struct error *error);

#endif
