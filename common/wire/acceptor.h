/* A listening TCP socket. */
#ifndef CACHEBED_ACCEPTOR_H
#define CACHEBED_ACCEPTOR_H
#include <event2/event.h>

#include "common/wire/address.h"

/* Takes over `fd`, which does not block. */
typedef void accepted_fn(void *context, int fd, const union address *from);

/* All zeros is closed. */
struct acceptor {
    struct event *readable, *retry;
    accepted_fn *on_accepted;
    void *context;
    bool enabled, starved;
};

/* With port 0 the system picks one, which is stored in *address. */
bool acceptor_open(struct acceptor *acceptor, struct event_base *base, union address *address,
                   accepted_fn *on_accepted, void *context, struct error *error);
/* While it is not enabled, new connections wait in the kernel. */
void acceptor_enable(struct acceptor *acceptor, bool enabled);
void acceptor_close(struct acceptor *acceptor);

#endif
