#include "proxyd/net/datagrams.h"

#include <unistd.h>

#include "common/base/clock.h"
#include "common/wire/delay_line.h"
#include "proxyd/scheme/parts/icp_codec.h"
#include "proxyd/scheme/parts/siblings.h"

enum { BATCH = 64 }; /* datagrams a system call */

struct datagrams {
    struct agent *agent;
    int fd;
    struct event *readable;
    union address *peers;
    datagram_fn *receive;
    void *context;
    struct delay_line delayed;
    struct buffer queued_bytes;
    struct {
        union address to;
        size_t length;
    } queued[BATCH];
    unsigned queued_count;
    char in[BATCH][ICP_LIMIT];
};

static struct mmsghdr header_for(union address *address, socklen_t size, struct iovec *vector)
{
    return (struct mmsghdr){
        .msg_hdr = {.msg_name = address, .msg_namelen = size, .msg_iov = vector, .msg_iovlen = 1}};
}

static unsigned sender_of(const struct datagrams *datagrams, const union address *address)
{
    for (unsigned proxy = 0; proxy < datagrams->agent->roster.proxies; proxy++)
        if (address_equal(&datagrams->peers[proxy], address))
            return proxy;
    return NOBODY;
}

void datagrams_read(struct datagrams *datagrams)
{
    struct mmsghdr headers[BATCH];
    struct iovec vectors[BATCH];
    union address senders[BATCH];
    int count = BATCH;
    /* Bounded, so that a flood cannot starve the links. */
    for (int batch = 0; count == BATCH && batch < 256; batch++) {
        for (size_t i = 0; i < BATCH; i++) {
            vectors[i] = (struct iovec){datagrams->in[i], ICP_LIMIT};
            headers[i] = header_for(&senders[i], sizeof senders[i], &vectors[i]);
        }
        count = recvmmsg(datagrams->fd, headers, BATCH, 0, NULL);
        for (int i = 0; i < count; i++)
            datagrams->receive(datagrams->context, sender_of(datagrams, &senders[i]), &senders[i],
                               (struct span){datagrams->in[i], headers[i].msg_len});
    }
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    datagrams_read(context);
}

static void send_queued(struct datagrams *datagrams)
{
    struct mmsghdr headers[BATCH];
    struct iovec vectors[BATCH];
    char *bytes = datagrams->queued_bytes.data;
    for (unsigned i = 0; i < datagrams->queued_count; i++) {
        union address *to = &datagrams->queued[i].to;
        vectors[i] = (struct iovec){bytes, datagrams->queued[i].length};
        headers[i] = header_for(to, address_size(to), &vectors[i]);
        bytes += vectors[i].iov_len;
    }
    /* One that the system refuses is lost, as UDP may be, and shows as a time-out. */
    for (unsigned done = 0; done < datagrams->queued_count;) {
        int sent = sendmmsg(datagrams->fd, headers + done, datagrams->queued_count - done, 0);
        done += sent > 0 ? (unsigned)sent : 1;
    }
    datagrams->queued_count = 0;
    buffer_clear(&datagrams->queued_bytes);
}

void datagrams_reply(struct datagrams *datagrams, const union address *to, struct span bytes)
{
    datagrams->queued[datagrams->queued_count].to = *to;
    datagrams->queued[datagrams->queued_count].length = bytes.length;
    buffer_add(&datagrams->queued_bytes, bytes);
    if (++datagrams->queued_count == BATCH)
        send_queued(datagrams);
}

void datagrams_send(struct datagrams *datagrams, unsigned to, struct span bytes)
{
    if (sites_lose_datagram(&datagrams->agent->sites))
        return;
    int64_t delay = sites_transit(&datagrams->agent->sites, to, NULL);
    if (delay)
        delay_line_add(&datagrams->delayed, clock_now() + delay, to, 0, bytes);
    else
        datagrams_reply(datagrams, &datagrams->peers[to], bytes);
}

int64_t datagrams_flush(struct datagrams *datagrams, int64_t now)
{
    for (struct delayed *due; (due = delay_line_take(&datagrams->delayed, now)); free(due))
        datagrams_reply(datagrams, &datagrams->peers[due->to],
                        (struct span){due->bytes, due->length});
    send_queued(datagrams);
    return delay_line_next(&datagrams->delayed);
}

void datagrams_locate(struct datagrams *datagrams, unsigned proxy, const union address *address)
{
    datagrams->peers[proxy] = *address;
}

size_t datagrams_room(const struct datagrams *datagrams)
{
    int room = 0;
    socklen_t size = sizeof room;
    getsockopt(datagrams->fd, SOL_SOCKET, SO_RCVBUF, &room, &size);
    return (size_t)room;
}

struct datagrams *datagrams_open(struct agent *agent, unsigned *port, datagram_fn *receive,
                                 void *context, struct error *error)
{
    union address address = agent->address;
    address_set_port(&address, *port);
    int fd = socket_bind(&address, SOCK_DGRAM, error);
    if (fd < 0)
        return NULL;
    *port = address_port(&address);
    int wanted = (int)setting_count(&agent->settings, &icp_buffer);
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &wanted, sizeof wanted);
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &wanted, sizeof wanted);

    struct datagrams *datagrams = NEW(struct datagrams);
    datagrams->agent = agent;
    datagrams->fd = fd;
    datagrams->peers = xcalloc(agent->roster.proxies, sizeof *datagrams->peers);
    datagrams->receive = receive;
    datagrams->context = context;
    datagrams->readable = event_new(agent->base, fd, EV_READ | EV_PERSIST, on_readable, datagrams);
    event_add(datagrams->readable, NULL);
    return datagrams;
}

void datagrams_close(struct datagrams *datagrams)
{
    if (!datagrams)
        return;
    event_free(datagrams->readable);
    close(datagrams->fd);
    delay_line_release(&datagrams->delayed);
    buffer_release(&datagrams->queued_bytes);
    free(datagrams->peers);
    free(datagrams);
}
