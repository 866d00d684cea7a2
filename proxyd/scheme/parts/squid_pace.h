/* When Squid 5.7 fetches its peers' digests: one a minute over all peers, from its first miss on,
 * and each again some time after it expires. All times are the workload's. */
#ifndef CACHEBED_SQUID_PACE_H
#define CACHEBED_SQUID_PACE_H
#include "proxyd/scheme/scheme.h"

#define SQUID_FETCH_GAP (60 * SECOND)
#define SQUID_PEER_GAP (300 * SECOND)

struct squid_pace {
    struct paced_peer {
        int64_t due;
        int64_t retry; /* the wait after the next failure */
    } * peers;
    unsigned proxies, self;
    int64_t peer_gap;
    int64_t free_at; /* the earliest time of the next fetch; NEVER before the first miss */
};

/* `peer_gap` is SQUID_PEER_GAP, unless it stands for a patched Squid. */
void squid_pace_init(struct squid_pace *pace, const struct node *node, int64_t peer_gap);
void squid_pace_release(struct squid_pace *pace);

void squid_pace_on_miss(struct squid_pace *pace, int64_t now);
/* The peer to fetch from now, or NOBODY. The fetch counts as failed until its digest arrives. */
unsigned squid_pace_take(struct squid_pace *pace, int64_t now);
void squid_pace_on_digest(struct squid_pace *pace, unsigned peer, int64_t now, int64_t expires);
/* When to call squid_pace_take() again. Later misses and digests never make that too late. */
int64_t squid_pace_next(const struct squid_pace *pace, int64_t now);

#endif
