#include "proxyd/scheme/parts/squid_pace.h"

void squid_pace_init(struct squid_pace *pace, const struct node *node, int64_t peer_gap)
{
    unsigned proxies = node->roster.proxies;
    *pace = (struct squid_pace){xcalloc(proxies, sizeof *pace->peers), proxies, node->self,
                                peer_gap, NEVER};
    for (unsigned peer = 0; peer < proxies; peer++)
        pace->peers[peer] = (struct paced_peer){peer == node->self ? NEVER : 0, SQUID_PEER_GAP};
}

void squid_pace_release(struct squid_pace *pace)
{
    free(pace->peers);
}

void squid_pace_on_miss(struct squid_pace *pace, int64_t now)
{
    if (pace->free_at == NEVER)
        pace->free_at = now;
}

/* The peer that has waited longest. Of equals the one after us, so that the proxies do not all
 * begin with the same. */
static unsigned first_in_line(const struct squid_pace *pace)
{
    unsigned first = pace->self;
    for (unsigned step = 1; step < pace->proxies; step++) {
        unsigned peer = (pace->self + step) % pace->proxies;
        if (pace->peers[peer].due < pace->peers[first].due)
            first = peer;
    }
    return first;
}

unsigned squid_pace_take(struct squid_pace *pace, int64_t now)
{
    if (now < pace->free_at)
        return NOBODY;
    unsigned first = first_in_line(pace);
    struct paced_peer *peer = &pace->peers[first];
    if (now < peer->due)
        return NOBODY;
    pace->free_at = now + SQUID_FETCH_GAP;
    peer->due = now + peer->retry;
    peer->retry = MIN(peer->retry * 2, NEVER / 4);
    return first;
}

void squid_pace_on_digest(struct squid_pace *pace, unsigned peer, int64_t now, int64_t expires)
{
    pace->peers[peer] = (struct paced_peer){MAX(now, expires) + pace->peer_gap, SQUID_PEER_GAP};
}

/* A first miss or a digest can bring the next fetch forward, but never into the gap that follows
 * the fetch before it. So looking again within each gap is always in time. */
int64_t squid_pace_next(const struct squid_pace *pace, int64_t now)
{
    if (pace->free_at == NEVER)
        return (now / SQUID_FETCH_GAP + 1) * SQUID_FETCH_GAP;
    return now < pace->free_at ? pace->free_at : pace->peers[first_in_line(pace)].due;
}
