/* What a run's caches are held against, and whether its policies can be what they claim. */
#ifndef CACHEBED_BASELINES_H
#define CACHEBED_BASELINES_H
#include "coordinator/plan/plan.h"

/* Refuses a policy whose settings do not fit, and belady where it would not be the optimum. */
bool run_check_policies(const struct run *run, struct error *error);
void run_add_policy_caveats(struct run *run);
/* Gives the run a survey of its own, with "pooled_hit_ratio" in it and in each phase. `known` keeps
 * those that other runs can share. */
bool run_add_pooled(struct run *run, json_t *known, struct error *error);

#endif
