/* Looks up host names without waiting. */
#ifndef CACHEBED_HTTP_RESOLVER_H
#define CACHEBED_HTTP_RESOLVER_H
#include <event2/event.h>

#include "common/wire/address.h"

enum { ADDRESS_LIMIT = 4 }; /* that are tried for one name */

struct addresses {
    union address list[ADDRESS_LIMIT];
    size_t count;
    const char *problem; /* why there is none */
};

struct resolver;
struct lookup;
typedef void lookup_fn(void *context, const struct addresses *addresses);

/* `nameserver` is ADDRESS[:PORT], or NULL for the system's. Nothing is read before a lookup. */
struct resolver *resolver_new(struct event_base *base, const char *nameserver);
void resolver_free(struct resolver *resolver);
/* Returns NULL if `done` has been called already. The addresses have no port. */
struct lookup *resolver_look_up(struct resolver *resolver, const char *host, lookup_fn *done,
                                void *context);
void lookup_cancel(struct lookup *lookup);

#endif
