#include "common/wire/link.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

enum { READ_SIZE = 64 << 10, IDLE_BUFFER_LIMIT = 4 << 20 };

struct buffer *link_output(struct link *link)
{
    if (list_empty(&link->in_dirty))
        list_append(&link->set->dirty, &link->in_dirty);
    return &link->out;
}

static void set_congested(struct link *link, bool congested)
{
    link->set->congested += (size_t)congested - link->congested;
    link->congested = congested;
}

void link_send(struct link *link, const struct message *message)
{
    frame_encode(link_output(link), message);
    if (buffer_length(&link->out) > CONGESTION)
        set_congested(link, true);
}

static bool must_wait(const struct link *link)
{
    return link->set->congested &&
           (link->yields == YIELDS_TO_ANY || (link->yields == YIELDS_TO_ITSELF && link->congested));
}

static void set_waiting(struct link *link, bool waits)
{
    link->set->waiting += (size_t)waits - link->waits;
    link->waits = waits;
    if (waits) {
        event_del(link->readable);
    } else {
        event_add(link->readable, NULL);
        event_active(link->readable, EV_TIMEOUT, 0); /* for the frames that it has kept */
    }
}

void link_break(struct link *link, const char *cause)
{
    if (!link->broken)
        link->broken = cause;
    link_output(link);
}

/* One large body must not pin its memory for the rest of the run. */
static void drop(struct buffer *buffer, size_t length)
{
    buffer_drop(buffer, length);
    if (!buffer_length(buffer) && buffer->capacity > IDLE_BUFFER_LIMIT)
        buffer_release(buffer);
}

/* Fetches the entries of all frames from memory side by side, not each as its turn comes. */
static void expect(const struct keymap *index, struct span bytes)
{
    struct key key;
    for (struct span rest = bytes; frame_skim(&rest, &key);)
        keymap_expect(index, &key);
    for (struct span rest = bytes; frame_skim(&rest, &key);)
        keymap_expect_soon(index, &key);
}

/* Hands over the whole frames in `bytes`, and returns their length. */
static size_t deliver(struct link *link, struct span bytes)
{
    size_t done = 0;
    while (!link->broken) {
        if (must_wait(link)) {
            set_waiting(link, true);
            break;
        }
        struct message message;
        size_t used;
        enum frame_result result = frame_decode(span_from(bytes, done), link->frame_limit,
                                                &link->set->roster, &message, &used);
        if (result == FRAME_INCOMPLETE)
            break;
        if (result == FRAME_OK) {
            done += used;
            link->set->on_message(link, &message);
        } else {
            link_break(link, result == FRAME_TOO_LONG ? "it sent a frame past the size limit"
                                                      : "it sent a malformed frame");
        }
    }
    return done;
}

void link_feed(struct link *link, struct span bytes)
{
    buffer_add(&link->in, span_from(bytes, deliver(link, bytes)));
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    /* All links read into one place, which stays in the CPU's cache. Only the start of a frame
     * that is not whole yet is kept with its link. */
    static char shared[READ_SIZE];
    struct link *link = context;
    if (what & EV_TIMEOUT) {
        drop(&link->in, deliver(link, buffer_span(&link->in)));
        return;
    }
    bool resumes = buffer_length(&link->in) > 0;
    ssize_t got = recv(fd, resumes ? buffer_reserve(&link->in, READ_SIZE) : shared, READ_SIZE, 0);
    if (got <= 0) {
        if (got == 0 || (errno != EAGAIN && errno != EINTR))
            link_break(link, got ? strerror(errno) : "it closed the connection");
        return;
    }
    link->silent_ticks = 0;
    link->set->bytes_received += (size_t)got;
    if (resumes) {
        link->in.end += (size_t)got;
        drop(&link->in, deliver(link, buffer_span(&link->in)));
    } else {
        if (link->set->index)
            expect(link->set->index, (struct span){shared, (size_t)got});
        link_feed(link, (struct span){shared, (size_t)got});
    }
}

static void on_writable(evutil_socket_t fd, short what, void *context)
{
    struct link *link = context;
    link->blocked = false;
    link_output(link);
}

static void write_out(struct link *link)
{
    struct span bytes = buffer_span(&link->out);
    if (bytes.length && !link->blocked) {
        ssize_t sent = send(link->fd, bytes.data, bytes.length, MSG_NOSIGNAL);
        if (sent < 0 && errno != EAGAIN && errno != EINTR) {
            link->broken = strerror(errno);
            return;
        }
        if (sent > 0) {
            link->set->bytes_sent += (size_t)sent;
            link->stuck_ticks = 0;
            drop(&link->out, (size_t)sent);
        }
        link->blocked = buffer_length(&link->out) > 0;
        if (link->blocked)
            event_add(link->writable, NULL);
    }
    set_congested(link, buffer_length(&link->out) > CONGESTION);
    if (buffer_length(&link->out) > link->set->queue_limit)
        link->broken = "it stopped reading, and the queue to it is full";
}

void link_set_flush(struct link_set *set)
{
    while (!list_empty(&set->dirty)) {
        struct link *link = CONTAINER_OF(list_pop(&set->dirty), struct link, in_dirty);
        if (!link->broken)
            write_out(link);
        if (link->broken)
            set->on_broken(link);
    }
    for (struct list *at = set->all.next; set->waiting && at != &set->all; at = at->next) {
        struct link *link = CONTAINER_OF(at, struct link, in_all);
        if (link->waits && !must_wait(link))
            set_waiting(link, false);
    }
}

struct link *link_new(struct link_set *set, int fd, size_t frame_limit)
{
    int on = 1;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    struct link *link = NEW(struct link);
    link->set = set;
    link->fd = fd;
    link->frame_limit = frame_limit;
    link->member = NOBODY;
    link->readable = event_new(set->base, fd, EV_READ | EV_PERSIST, on_readable, link);
    link->writable = event_new(set->base, fd, EV_WRITE, on_writable, link);
    event_add(link->readable, NULL);
    list_init(&link->in_dirty);
    list_append(&set->all, &link->in_all);
    return link;
}

void link_free(struct link *link)
{
    set_congested(link, false);
    link->set->waiting -= link->waits;
    list_remove(&link->in_all);
    list_remove(&link->in_dirty);
    event_free(link->readable);
    event_free(link->writable);
    close(link->fd);
    buffer_release(&link->in);
    buffer_release(&link->out);
    free(link);
}
