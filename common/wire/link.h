/* One TCP connection that carries frames. It reads and writes its own buffers on plain events,
 * because a bufferevent costs extra system calls on every turn. */
#ifndef CACHEBED_LINK_H
#define CACHEBED_LINK_H
#include <event2/event.h>

#include "common/base/keymap.h"
#include "common/base/list.h"
#include "common/wire/frame.h"

struct link;

/* A link is congested while it has more unsent bytes than this. */
enum { CONGESTION = 4 << 20 };

/* When a link is not read, which pushes back on its sender. Only the way in of new requests and the
 * origin may yield: proxies that waited for each other would never go on. */
enum yielding { YIELDS_NEVER, YIELDS_TO_ITSELF, YIELDS_TO_ANY };

/* What the links of one process share. */
struct link_set {
    struct event_base *base;
    struct roster roster;
    size_t queue_limit; /* a link with more unsent bytes than this breaks */
    void (*on_message)(struct link *link, struct message *message);
    /* Called from link_set_flush() alone, so never in the middle of a send. Frees the link. */
    void (*on_broken)(struct link *link);
    const struct keymap *index; /* where the keys that arrive are looked up; or NULL */
    struct list all, dirty;
    size_t congested, waiting; /* links */
    uint64_t bytes_sent, bytes_received;
};

struct link {
    struct link_set *set;
    struct list in_all, in_dirty;
    int fd;
    struct event *readable, *writable;
    struct buffer in, out;
    size_t frame_limit;
    const char *broken; /* the cause */
    bool blocked;       /* waits for the socket to take more */
    bool congested;
    bool waits; /* it is not being read */
    /* For the set's owner: */
    unsigned member;
    unsigned silent_ticks; /* zeroed whenever bytes arrive */
    unsigned stuck_ticks;  /* zeroed whenever bytes leave */
    enum yielding yields;
    bool greeted;
};

/* Takes over `fd`, which may still be connecting. */
struct link *link_new(struct link_set *set, int fd, size_t frame_limit);
void link_free(struct link *link);
/* Takes bytes that were read from a link with no frame begun. */
void link_feed(struct link *link, struct span bytes);
/* The queue to append whole frames to. They leave at the next link_set_flush(). */
struct buffer *link_output(struct link *link);
void link_send(struct link *link, const struct message *message);
void link_break(struct link *link, const char *cause);
/* One write for each link that has something to say. */
void link_set_flush(struct link_set *set);

#endif
