/* From the topologies that a plan's runs name to their maps. */
#ifndef CACHEBED_PLAN_NETWORKS_H
#define CACHEBED_PLAN_NETWORKS_H
#include "coordinator/plan/plan.h"

/* Reads and routes each once, and settles what follows from it, such as cluster.nodes. */
bool plan_read_networks(struct plan *plan, struct error *error);
/* Says what each consists of, and what was assumed. */
void plan_show_networks(const struct plan *plan, FILE *out);

#endif
