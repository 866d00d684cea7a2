/* One TCP connection that carries HTTP, at either end. What is written in one turn of the event
 * loop leaves in one system call, and failures are reported only then, never in the middle of a
 * call. */
#ifndef CACHEBED_HTTP_CONNECTION_H
#define CACHEBED_HTTP_CONNECTION_H
#include <event2/event.h>

#include "common/base/list.h"
#include "common/base/time.h"
#include "common/http/parser.h"

/* What a sender may have waiting before it stops taking more. */
enum { BACKLOG_LIMIT = 128 << 10 };

/* What the connections of one process share. */
struct http_net {
    struct event_base *base;
    struct list all, dirty;
    int64_t next_tick;
    uint64_t bytes_sent, bytes_received;
};

struct connection;

struct connection_events {
    struct parser_events parser;
    /* Optional: sees the first bytes, and returns true if it has taken the socket away. */
    bool (*on_first_bytes)(struct connection *connection, struct span bytes);
    void (*on_lull)(struct connection *connection);    /* all that has arrived is parsed */
    void (*on_drained)(struct connection *connection); /* all that was written has left */
    /* Bad input, or none in time. It must end the connection, one way or another. */
    void (*on_trouble)(struct connection *connection, unsigned status, const char *cause);
    /* The last event. The owner then calls connection_release(). */
    void (*on_closed)(struct connection *connection);
};

struct connection {
    struct parser parser;
    struct http_net *net;
    const struct connection_events *events;
    struct list in_all, in_dirty;
    int fd;
    struct event *readable, *writable, *timer;
    struct buffer in, out;
    const char *broken; /* the cause */
    int error;          /* its errno, or 0 */
    bool has_read, has_sent, reading, blocked, held, throttled;
    bool ended;           /* the other side sends no more */
    bool closing, closed; /* this side will send no more; has said so */
    bool resets, serves;
    int deaf; /* the errno with which a server has stopped taking bytes; its reply is still read */
    /* Waits are counted in ticks, so a process that was itself held up blames nobody. */
    unsigned patience, waited;
    int unsent;         /* in the kernel, at the last tick */
    bool expects_input; /* for the owner to set: silence then counts as a wait */
    bool idle;          /* for the owner to set: anything that arrives ends the connection */
};

void http_net_init(struct http_net *net, struct event_base *base);
/* Writes what is due and reports what has ended. Call it once a turn and by net->next_tick. Returns
 * whether there was anything, which may have given the owners more to do. */
bool http_net_flush(struct http_net *net, int64_t now);
/* Ends every connection. */
void http_net_close(struct http_net *net);

/* Takes over `fd`, which may still be connecting, or -1 for a connection that is broken next. */
void connection_init(struct connection *connection, struct http_net *net, int fd, bool serves,
                     const struct connection_events *events);
void connection_release(struct connection *connection);
/* The longest wait for the other side; 0 for no limit. */
void connection_set_timeout(struct connection *connection, int64_t timeout);

/* The queue to append to. */
struct buffer *connection_output(struct connection *connection);
/* Appends a piece of a body, as a chunk or as it is. An empty piece adds nothing. */
void http_add_piece(struct buffer *out, struct span bytes, bool chunked);
/* Nothing leaves for this long. */
void connection_hold(struct connection *connection, int64_t delay);
/* Stops or resumes reading. */
void connection_throttle(struct connection *connection, bool throttled);
/* Whether nothing has arrived, not even the end. It asks the kernel, ahead of the event loop. */
bool connection_is_quiet(const struct connection *connection);
/* Undoes parser.paused. */
void connection_resume(struct connection *connection);
/* Closes once the queue has left. With `reset`, the other side sees a failure instead of an end. */
void connection_close(struct connection *connection, bool reset);
void connection_break(struct connection *connection, const char *cause);

#endif
