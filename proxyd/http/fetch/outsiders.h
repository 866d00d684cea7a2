/* The caches of peers.outside. They are on no mesh, so this asks them over HTTP whether they live,
 * and for their digests. */
#ifndef CACHEBED_OUTSIDERS_H
#define CACHEBED_OUTSIDERS_H
#include "common/http/fetch.h"
#include "common/process/agent.h"
#include "proxyd/node/node.h"

#define DIGEST_PATH "/squid-internal-periodic/store_digest"

struct outsiders;

typedef void outsider_change_fn(void *context, unsigned member, bool up);

struct outsiders *outsiders_new(const struct agent *agent, struct fetcher *fetcher,
                                outsider_change_fn *on_change, void *context);
void outsiders_free(struct outsiders *outsiders);
/* They count as up until they fail. */
void outsiders_start(struct outsiders *outsiders, struct node *node);
/* Call it once a turn, and again by the time that it returns. */
int64_t outsiders_turn(struct outsiders *outsiders, int64_t now);

/* NULL for a member that is no outsider. */
const union address *outsider_address(const struct outsiders *outsiders, unsigned member);
void outsider_lost(struct outsiders *outsiders, unsigned member, const char *cause);
/* Takes a scheme's note for an outsider. Only a request for its digest means anything to it. */
void outsider_send_note(struct outsiders *outsiders, unsigned member, struct span note);

#endif
