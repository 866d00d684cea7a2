/* Counts false misses exactly, as the Summary Cache report does: before the origin is asked, every
 * peer is probed. Probes add no hops and no overhead, and change no cache. */
#ifndef CACHEBED_NODE_AUDIT_H
#define CACHEBED_NODE_AUDIT_H
#include "proxyd/node/core.h"

void audit_on_probe(struct core *core, unsigned from, const struct message *probe);
void audit_on_answer(struct core *core, unsigned from, const struct message *answer);
/* Stops `job` waiting for a probed peer, and moves it on if that was the last. */
void audit_settle(struct core *core, struct job *job, unsigned peer, bool has_it);

#endif
