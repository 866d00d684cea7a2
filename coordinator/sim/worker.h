/* A process of its own for one sim run, so that a sweep uses every core, and a run that runs out of
 * memory takes no other with it. */
#ifndef CACHEBED_SIM_WORKER_H
#define CACHEBED_SIM_WORKER_H
#include "coordinator/launch/hosts.h"
#include "coordinator/plan/plan.h"

struct worker;

enum worker_end { WORKER_DONE, WORKER_DIED, WORKER_LOST /* with its host */, WORKER_CANNOT_SAVE };

/* The result is saved in `folder`. All three must outlive the worker. */
struct worker *worker_start(const struct run *run, const struct host *host, const char *folder,
                            struct error *error);
uint64_t worker_requests_done(const struct worker *worker);
/* Also passes an interrupt on. */
bool worker_ended(struct worker *worker);
/* Frees the worker, killing it if need be. There is a result if it is done, and otherwise an error.
 */
enum worker_end worker_finish(struct worker *worker, json_t **result, struct error *error);

#endif
