/* A peer's filter as a proxy last heard of it. The proxies of one process share the editions that
 * they have in common, and all editions of a filter share one bit array: an older one keeps only
 * the update that led on from it. NULL is an edition that matches nothing. */
#ifndef CACHEBED_EDITION_H
#define CACHEBED_EDITION_H
#include "proxyd/scheme/parts/bloom.h"

struct edition;

/* In these two, *held is one proxy's edition of a peer's filter. *newest is the place, the same for
 * all proxies of the process and NULL at first, where the editions of that filter find each other.
 */
void edition_replace(struct edition **held, struct edition **newest, const struct bloom *filter);
/* False, with no change, for an update that is malformed or is for another filter. */
bool edition_update(struct edition **held, struct edition **newest, struct span update);
void edition_drop(struct edition **held);

bool edition_may_contain(struct edition *edition, const struct key *key);

#endif
