/* How many requests may be in flight before their overlap changes the counts. */
#ifndef CACHEBED_CONCURRENCY_H
#define CACHEBED_CONCURRENCY_H
#include "coordinator/plan/plan.h"

/* Settles load.concurrency = auto, alike for all closed loops, and adds a caveat to each run whose
 * given number blurs it. The surveys and the caches' sizes must be settled. */
void plan_choose_concurrency(struct plan *plan);

#endif
