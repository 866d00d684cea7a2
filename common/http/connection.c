#include "common/http/connection.h"

#include <errno.h>
#include <linux/sockios.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/wire/address.h"

enum {
    READ_SIZE = 64 << 10,
    IDLE_BUFFER_LIMIT = 16 << 10,
    TICK = 250 * MILLISECOND,
    /* Closing with bytes unread would reset the connection, and the last reply could be lost. */
    LINGER_TICKS = 8,
};

struct buffer *connection_output(struct connection *connection)
{
    if (list_empty(&connection->in_dirty))
        list_append(&connection->net->dirty, &connection->in_dirty);
    return &connection->out;
}

void http_add_piece(struct buffer *out, struct span bytes, bool chunked)
{
    if (chunked && bytes.length)
        buffer_format(out, "%zx\r\n", bytes.length);
    buffer_add(out, bytes);
    if (chunked && bytes.length)
        buffer_add_text(out, "\r\n");
}

void connection_break(struct connection *connection, const char *cause)
{
    if (!connection->broken)
        connection->broken = cause;
    connection->parser.paused = true;
    connection_output(connection);
}

static void fail_unless_later(struct connection *connection, int error)
{
    if (error == EAGAIN || error == EINTR || connection->broken)
        return;
    connection->error = error;
    connection_break(connection, system_error(error));
}

static void update_reading(struct connection *connection)
{
    bool wanted = connection->fd >= 0 && !connection->ended &&
                  (connection->closing ||
                   (!connection->throttled && buffer_length(&connection->in) < READ_SIZE));
    if (wanted && !connection->reading)
        event_add(connection->readable, NULL);
    else if (!wanted && connection->reading)
        event_del(connection->readable);
    connection->reading = wanted;
}

void connection_throttle(struct connection *connection, bool throttled)
{
    connection->throttled = throttled;
    update_reading(connection);
}

bool connection_is_quiet(const struct connection *connection)
{
    char byte;
    return recv(connection->fd, &byte, 1, MSG_PEEK) < 0 && errno == EAGAIN;
}

void connection_resume(struct connection *connection)
{
    connection->parser.paused = connection->broken || connection->closing;
    connection->waited = 0;
    connection_output(connection);
}

void connection_close(struct connection *connection, bool reset)
{
    connection->closing = connection->parser.paused = true;
    connection->resets = reset;
    connection->expects_input = false;
    connection->waited = 0;
    update_reading(connection);
    connection_output(connection);
}

void connection_set_timeout(struct connection *connection, int64_t timeout)
{
    connection->patience = timeout ? (unsigned)((timeout + TICK - 1) / TICK) : 0;
    connection->waited = 0;
}

static size_t parse(struct connection *connection, struct span bytes)
{
    struct parser *parser = &connection->parser;
    bool in_head = parser->stage == IN_HEAD;
    size_t used = parser_feed(parser, bytes);
    /* A head has one time limit as a whole, or a byte now and then would hold it open. */
    if (used && !(in_head && parser->stage == IN_HEAD))
        connection->waited = 0;
    if (parser->problem && !connection->closing && !connection->broken)
        connection->events->on_trouble(connection, parser->status, parser->problem);
    else if (used && connection->events->on_lull && !connection->broken)
        connection->events->on_lull(connection);
    return used;
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    static char shared[READ_SIZE]; /* only what cannot be parsed yet is kept with its connection */
    struct connection *connection = context;
    ssize_t got = recv(fd, shared, sizeof shared, 0);
    /* A reset is reported once, so after a write has met it, it would pass for a proper end. */
    if (got < 0 || (!got && connection->deaf == ECONNRESET)) {
        fail_unless_later(connection, got ? errno : ECONNRESET);
        return;
    }
    struct span bytes = {shared, (size_t)got};
    bool first = !connection->has_read;
    connection->net->bytes_received += bytes.length;
    connection->has_read |= got > 0;
    connection->ended = !got;
    if (connection->idle) {
        connection_break(connection, "it did not stay idle");
    } else if (!got) {
        connection_output(connection);
    } else if (first && connection->events->on_first_bytes &&
               connection->events->on_first_bytes(connection, bytes)) {
        event_del(connection->readable);
        connection->fd = -1;
        connection_break(connection, "it is no HTTP connection");
        return;
    } else if (!connection->closing) {
        size_t used = buffer_length(&connection->in) ? 0 : parse(connection, bytes);
        buffer_add(&connection->in, span_from(bytes, used));
    }
    update_reading(connection);
}

static void on_writable(evutil_socket_t fd, short what, void *context)
{
    struct connection *connection = context;
    *(what & EV_TIMEOUT ? &connection->held : &connection->blocked) = false;
    connection_output(connection);
}

void connection_hold(struct connection *connection, int64_t delay)
{
    if (delay <= 0)
        return;
    if (!connection->timer)
        connection->timer = evtimer_new(connection->net->base, on_writable, connection);
    struct timeval wait = timeval_of(delay);
    event_base_update_cache_time(connection->net->base);
    evtimer_add(connection->timer, &wait);
    connection->held = true;
}

static void write_out(struct connection *connection)
{
    struct span bytes = buffer_span(&connection->out);
    if (!bytes.length || connection->blocked || connection->held)
        return;
    ssize_t sent =
        connection->deaf ? -1 : send(connection->fd, bytes.data, bytes.length, MSG_NOSIGNAL);
    /* RFC 9112, 9.5: a server may answer and close before it has read the whole request. */
    if (sent < 0 && !connection->deaf && !connection->serves && connection->has_sent &&
        (errno == EPIPE || errno == ECONNRESET))
        connection->deaf = errno;
    if (connection->deaf) {
        buffer_clear(&connection->out);
    } else if (sent < 0) {
        fail_unless_later(connection, errno);
    } else {
        connection->net->bytes_sent += (size_t)sent;
        connection->has_sent = true;
        connection->waited = 0;
        buffer_drop(&connection->out, (size_t)sent);
    }
    connection->blocked = buffer_length(&connection->out) > 0;
    if (connection->blocked)
        event_add(connection->writable, NULL);
    else
        connection->events->on_drained(connection);
}

static void finish_closing(struct connection *connection)
{
    if (connection->resets)
        setsockopt(connection->fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0},
                   sizeof(struct linger));
    if (connection->ended || connection->resets) {
        connection_break(connection, "it was closed");
    } else if (!connection->closed) {
        shutdown(connection->fd, SHUT_WR);
        connection->closed = true;
        connection->waited = 0;
    }
}

static void tend(struct connection *connection)
{
    struct parser *parser = &connection->parser;
    if (buffer_length(&connection->in) && !parser->paused) {
        buffer_drop(&connection->in, parse(connection, buffer_span(&connection->in)));
        update_reading(connection);
    }
    if (connection->ended && !parser->paused && !buffer_length(&connection->in)) {
        parser_finish(parser);
        if (parser->stage == BETWEEN_MESSAGES && !connection->blocked)
            connection_close(connection, false);
        else if (parser->stage != BETWEEN_MESSAGES)
            connection_break(connection, "it closed the connection in the middle of a message");
    }
    if (!connection->broken)
        write_out(connection);
    if (connection->closing && !connection->broken && !buffer_length(&connection->out))
        finish_closing(connection);
}

/* The kernel says "writable" only once much of its buffer is free, which takes a slow reader long.
 */
static bool is_being_read(struct connection *connection)
{
    int before = connection->unsent;
    return ioctl(connection->fd, SIOCOUTQ, &connection->unsent) == 0 && connection->unsent < before;
}

static void shrink(struct buffer *buffer)
{
    if (!buffer_length(buffer) && buffer->capacity > IDLE_BUFFER_LIMIT)
        buffer_release(buffer);
}

static void tick(struct connection *connection)
{
    shrink(&connection->in);
    shrink(&connection->out);
    unsigned patience = connection->closed ? LINGER_TICKS : connection->patience;
    bool waits = connection->blocked
                     ? !is_being_read(connection)
                     : connection->closed || (connection->expects_input && connection->reading);
    if (!waits || connection->held || connection->broken) {
        connection->waited = 0;
    } else if (patience && ++connection->waited > patience) {
        connection->error = ETIMEDOUT;
        if (connection->blocked || connection->closing)
            connection_break(connection, "it took no bytes within the time limit");
        else
            connection->events->on_trouble(connection, 408,
                                           "it sent too little within the time limit");
    }
}

bool http_net_flush(struct http_net *net, int64_t now)
{
    if (now >= net->next_tick) {
        net->next_tick = now + TICK;
        LIST_EACH (at, &net->all)
            tick(CONTAINER_OF(at, struct connection, in_all));
    }
    bool any = !list_empty(&net->dirty);
    while (!list_empty(&net->dirty)) {
        struct connection *connection =
            CONTAINER_OF(list_pop(&net->dirty), struct connection, in_dirty);
        if (connection->broken)
            connection->events->on_closed(connection);
        else
            tend(connection);
    }
    return any;
}

void http_net_init(struct http_net *net, struct event_base *base)
{
    *net = (struct http_net){base};
    list_init(&net->all);
    list_init(&net->dirty);
}

void http_net_close(struct http_net *net)
{
    LIST_EACH (at, &net->all)
        connection_break(CONTAINER_OF(at, struct connection, in_all), "the process is ending");
    http_net_flush(net, 0);
}

void connection_init(struct connection *connection, struct http_net *net, int fd, bool serves,
                     const struct connection_events *events)
{
    *connection = (struct connection){.net = net, .events = events, .fd = fd, .serves = serves};
    parser_init(&connection->parser, serves, &events->parser);
    list_init(&connection->in_dirty);
    list_append(&net->all, &connection->in_all);
    connection->readable = event_new(net->base, fd, EV_READ | EV_PERSIST, on_readable, connection);
    connection->writable = event_new(net->base, fd, EV_WRITE, on_writable, connection);
    int on = 1, backlog = BACKLOG_LIMIT;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    /* Megabytes waiting in the kernel would turn a slow reader into long silences upstream. */
    if (serves)
        setsockopt(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &backlog, sizeof backlog);
    update_reading(connection);
}

void connection_release(struct connection *connection)
{
    list_remove(&connection->in_all);
    list_remove(&connection->in_dirty);
    event_free(connection->readable);
    event_free(connection->writable);
    if (connection->timer)
        event_free(connection->timer);
    if (connection->fd >= 0)
        close(connection->fd);
    buffer_release(&connection->in);
    buffer_release(&connection->out);
    parser_release(&connection->parser);
}
