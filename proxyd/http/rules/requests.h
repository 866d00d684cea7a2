/* What a request asks of a proxy, by its method and fields. */
#ifndef CACHEBED_RULES_REQUESTS_H
#define CACHEBED_RULES_REQUESTS_H
#include "common/http/head.h"

/* Whether a cache is to stay out of the request altogether. */
bool rules_bypass(const struct head *request);
/* Whether it changes nothing at the origin. A method that we do not know may. */
bool rules_is_safe(const struct head *request);
/* Whether a reply with this status means that the request has changed its target. */
bool rules_invalidates(const struct head *request, unsigned status);
/* Whether it may be sent again after a connection has failed. */
bool rules_is_idempotent(const struct head *request);
/* How many more times it may be forwarded; negative for any number. */
int64_t rules_forwards_left(const struct head *request);

/* Appends what tells the request's variant from the others, given a reply's Vary as one list. Two
 * requests may share a reply only if this is the same for both. */
void rules_add_selector(struct span vary, const struct head *request, struct buffer *out);

#endif
