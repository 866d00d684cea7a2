/* A process of its own for one sim run, so that a sweep uses every core, and a run that runs out of
 * memory takes no other with it. */
#ifndef CACHEBED_SIM_WORKER_H
#define CACHEBED_SIM_WORKER_H
#include "coordinator/plan/plan.h"

extern const struct setting sim_jobs;

struct worker;

/* How many may run at once. */
size_t workers_allowed(const struct settings *settings);
/* The worker saves its own result in `folder`. `run` and `folder` must outlive it. */
struct worker *worker_start(const struct run *run, const char *folder, struct error *error);
uint64_t worker_requests_done(const struct worker *worker);
/* Also passes an interrupt on. */
bool worker_ended(struct worker *worker);
/* Frees the worker, killing it if need be, and returns its result; NULL if none could be saved. */
json_t *worker_finish(struct worker *worker, struct error *error);

#endif
