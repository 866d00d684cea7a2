#include "common/wire/acceptor.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

enum { ACCEPTS_A_TURN = 64 }; /* so that a flood cannot starve the connections that are open */

void acceptor_enable(struct acceptor *acceptor, bool enabled)
{
    acceptor->enabled = enabled;
    if (enabled)
        event_add(acceptor->readable, NULL);
    else
        event_del(acceptor->readable);
}

static void on_retry(evutil_socket_t fd, short what, void *context)
{
    struct acceptor *acceptor = context;
    acceptor_enable(acceptor, acceptor->enabled);
}

/* The event would fire without end while the connection waits. */
static void starve(struct acceptor *acceptor, int error)
{
    if (!acceptor->starved)
        fprintf(stderr, "cannot accept a connection: %s\n", system_error(error));
    acceptor->starved = true;
    event_del(acceptor->readable);
    evtimer_add(acceptor->retry, &(struct timeval){.tv_usec = 100000});
}

static void on_readable(evutil_socket_t listener, short what, void *context)
{
    struct acceptor *acceptor = context;
    for (int i = 0; i < ACCEPTS_A_TURN && acceptor->enabled; i++) {
        union address from = {0};
        socklen_t size = sizeof from;
        int fd = accept4(listener, &from.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0) {
            if (is_shortage(errno))
                starve(acceptor, errno);
            else
                acceptor->starved = false;
            return;
        }
        acceptor->on_accepted(acceptor->context, fd, &from);
    }
}

bool acceptor_open(struct acceptor *acceptor, struct event_base *base, union address *address,
                   accepted_fn *on_accepted, void *context, struct error *error)
{
    int fd = socket_bind(address, SOCK_STREAM, error);
    if (fd < 0)
        return false;
    *acceptor = (struct acceptor){event_new(base, fd, EV_READ | EV_PERSIST, on_readable, acceptor),
                                  evtimer_new(base, on_retry, acceptor), on_accepted, context};
    acceptor_enable(acceptor, true);
    return true;
}

void acceptor_close(struct acceptor *acceptor)
{
    if (!acceptor->readable)
        return;
    int fd = event_get_fd(acceptor->readable);
    event_free(acceptor->readable);
    event_free(acceptor->retry);
    close(fd);
    *acceptor = (struct acceptor){0};
}
