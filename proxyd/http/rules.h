/* What RFC 9111 lets a shared cache store and reuse. Times are on the wall clock. */
#ifndef CACHEBED_RULES_H
#define CACHEBED_RULES_H
#include "proxyd/http/entity.h"

struct directives directives_of(const struct head *head);

/* Works out the age and lifetime of a reply to a request that was sent at `asked`. */
void rules_judge(struct entity *entity, int64_t asked, int64_t now, double heuristic);
/* These take a reply that has been judged, and a GET request. */
bool rules_may_store(const struct entity *entity, const struct head *request);
/* Whether the copy may serve this client at all, fresh or once it is confirmed. */
bool rules_may_share(const struct entity *entity, const struct head *request);
bool rules_fresh_enough(const struct entity *entity, const struct directives *asked, int64_t now);
/* Whether the request's conditions say that its client has this very copy. */
bool rules_not_modified(const struct entity *entity, const struct head *request);

/* Whether a cache is to stay out of the request altogether. */
bool rules_bypass(const struct head *request);
/* Whether a reply with this status means that the request has changed its target. */
bool rules_invalidates(const char *method, unsigned status);

bool rules_can_validate(const struct entity *entity);
/* Appends the conditions that ask whether the copy is still good. */
void rules_add_conditions(const struct entity *entity, struct buffer *out);
/* Whether a 304 is about the copy. */
bool rules_confirms(const struct head *reply, const struct entity *entity);

#endif
