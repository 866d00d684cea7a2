/* Concurrent misses for one object share a fetch. Only fetches from the origin are shared: those
 * wait for no proxy of the cluster, so two proxies can never wait for each other. */
#ifndef CACHEBED_NODE_COLLAPSE_H
#define CACHEBED_NODE_COLLAPSE_H
#include "proxyd/node/core.h"

/* Lets a job that is bound for the origin wait for another's fetch, or else lead one. */
bool collapse_follow(struct core *core, struct job *job);
/* Ends the job's lead. Its followers get `reply` if they can use it, and otherwise ask alone. */
void collapse_end(struct core *core, struct job *job, const struct message *reply);

#endif
