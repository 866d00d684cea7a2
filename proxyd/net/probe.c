#include "proxyd/net/probe.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "common/base/bytes.h"
#include "common/base/clock.h"
#include "common/base/version.h"
#include "common/process/control.h"
#include "common/process/usage.h"
#include "common/wire/address.h"

enum { PATIENCE = 2500 * MILLISECOND, RESEND = 100 * MILLISECOND, ECHOES = 3, PING_SIZE = 13 };
enum { LARGEST_PACKET = 9216 };                            /* a jumbo frame */
enum { INPUT, LISTENER, GUESTS, DATAGRAMS, FIRST_TARGET }; /* places in `polls` */

/* Each protocol is tried with small packets, and then with one as large as the route allows. */
struct target {
    union address udp; /* no address if it is not to be tried */
    int64_t dialled, best_echo;
    unsigned echoes;
    size_t mtu, datagram_size;
    size_t tcp_due; /* bytes of the full segment that have yet to come back */
    bool connected, datagram_back;
};

struct probe {
    struct control_reader control;
    struct pollfd *polls;
    struct target *targets;
    size_t count;
    bool skip_udp;
    json_t *tcp; /* by target: microseconds, a cause, or null; NULL when not probing */
    int64_t deadline, next_ping;
};

static void hang_up(struct probe *probe, size_t i)
{
    if (probe->polls[FIRST_TARGET + i].fd >= 0)
        close(probe->polls[FIRST_TARGET + i].fd);
    probe->polls[FIRST_TARGET + i].fd = -1;
}

static void fail_dial(struct probe *probe, size_t i, int failure)
{
    json_array_set_new(probe->tcp, i, json_string(system_error(failure)));
    probe->targets[i].tcp_due = 0;
    hang_up(probe, i);
}

static int socket_number(int fd, int level, int name)
{
    int value = 0;
    socklen_t size = sizeof value;
    getsockopt(fd, level, name, &value, &size);
    return value;
}

/* It sends exactly one segment: several would travel as one oversized packet, which a virtual link
 * lets through whatever its MTU. */
static void finish_dial(struct probe *probe, size_t i)
{
    static const char filler[LARGEST_PACKET];
    struct pollfd *poll = &probe->polls[FIRST_TARGET + i];
    struct target *target = &probe->targets[i];
    int failure = socket_number(poll->fd, SOL_SOCKET, SO_ERROR);
    json_array_set_new(probe->tcp, i, json_integer(clock_now() - target->dialled));
    target->connected = true;
    target->tcp_due = MIN(sizeof filler, (size_t)socket_number(poll->fd, IPPROTO_TCP, TCP_MAXSEG));
    *poll = (struct pollfd){poll->fd, POLLIN, 0};
    if (failure || send(poll->fd, filler, target->tcp_due, 0) < 0)
        fail_dial(probe, i, failure ? failure : errno);
}

static void read_segment(struct probe *probe, size_t i)
{
    char bytes[LARGEST_PACKET];
    struct target *target = &probe->targets[i];
    ssize_t got = recv(probe->polls[FIRST_TARGET + i].fd, bytes, target->tcp_due, 0);
    if (got > 0)
        target->tcp_due -= (size_t)got;
    else if (!got || errno != EAGAIN)
        fail_dial(probe, i, got ? errno : ECONNRESET);
    if (!target->tcp_due)
        hang_up(probe, i);
}

static void dial(struct probe *probe, size_t i, const union address *address)
{
    probe->targets[i].dialled = clock_now();
    probe->polls[FIRST_TARGET + i].fd = socket_dial(address);
    if (probe->polls[FIRST_TARGET + i].fd < 0)
        fail_dial(probe, i, errno);
    else if (poll(&probe->polls[FIRST_TARGET + i], 1, 1) > 0) /* timed alone, if it is quick */
        finish_dial(probe, i);
}

static void admit_guest(struct probe *probe)
{
    int fd = accept4(probe->polls[LISTENER].fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    struct epoll_event wanted = {EPOLLIN, {.fd = fd}};
    if (fd >= 0 && epoll_ctl(probe->polls[GUESTS].fd, EPOLL_CTL_ADD, fd, &wanted))
        close(fd);
}

static void echo_guest(struct probe *probe)
{
    struct epoll_event ready;
    if (epoll_wait(probe->polls[GUESTS].fd, &ready, 1, 0) != 1)
        return;
    char bytes[LARGEST_PACKET];
    ssize_t got = recv(ready.data.fd, bytes, sizeof bytes, 0);
    if (got <= 0 || send(ready.data.fd, bytes, (size_t)got, 0) != got)
        close(ready.data.fd);
}

static void size_up(struct target *target, const char *host)
{
    union address address;
    struct error error;
    int fd = address_parse(host, 1, &address) ? socket_open(&address, SOCK_DGRAM, &error) : -1;
    bool v4 = address.any.sa_family == AF_INET;
    int mtu = 0;
    if (fd >= 0 && connect(fd, &address.any, address_size(&address)) == 0)
        mtu = socket_number(fd, v4 ? IPPROTO_IP : IPPROTO_IPV6, v4 ? IP_MTU : IPV6_MTU);
    if (fd >= 0)
        close(fd);
    target->mtu = (size_t)MIN(mtu > 100 ? mtu : 1500, LARGEST_PACKET);
    target->datagram_size = target->mtu - (v4 ? 20 : 40) - 8;
}

static void begin(struct probe *probe, const json_t *members)
{
    probe->count = json_array_size(members);
    probe->targets = xcalloc(probe->count, sizeof *probe->targets);
    probe->polls = xrealloc(probe->polls, (FIRST_TARGET + probe->count) * sizeof *probe->polls);
    probe->tcp = json_array();
    for (size_t i = 0; i < probe->count; i++) {
        const json_t *member = json_array_get(members, i);
        const char *host = field_text(member, "address");
        probe->polls[FIRST_TARGET + i] = (struct pollfd){-1, POLLOUT, 0};
        json_array_append_new(probe->tcp, json_null());
        union address tcp;
        if (!field_flag(member, "skip_tcp") &&
            address_parse(host, (unsigned)field_count(member, "port"), &tcp))
            dial(probe, i, &tcp);
        size_up(&probe->targets[i], host);
        if (!probe->skip_udp && !field_flag(member, "skip_udp"))
            address_parse(host, (unsigned)field_count(member, "icp_port"), &probe->targets[i].udp);
    }
    probe->deadline = clock_now() + PATIENCE;
}

/* A ping is '?', the target's number, the time, and any filler; its echo is the same with '!'. */
static void read_datagram(struct probe *probe)
{
    char bytes[LARGEST_PACKET];
    union address from;
    socklen_t size = sizeof from;
    int fd = probe->polls[DATAGRAMS].fd;
    ssize_t got = recvfrom(fd, bytes, sizeof bytes, 0, &from.any, &size);
    if (got < PING_SIZE)
        return;
    const char *at = bytes + 1;
    uint64_t i = take_le(&at, 4), took = (uint64_t)clock_now() - take_le(&at, 8);
    if (bytes[0] == '?') {
        bytes[0] = '!';
        sendto(fd, bytes, (size_t)got, 0, &from.any, size);
    } else if (i < probe->count && got > PING_SIZE) {
        probe->targets[i].datagram_back = true;
    } else if (i < probe->count && took < PATIENCE) {
        struct target *target = &probe->targets[i];
        if (!target->echoes++ || (int64_t)took < target->best_echo)
            target->best_echo = (int64_t)took;
    }
}

/* Returns whether any target is still to be heard from. */
static bool pursue(struct probe *probe, int64_t now)
{
    bool waiting = false, ping = now >= probe->next_ping;
    if (ping)
        probe->next_ping = now + RESEND;
    for (size_t i = 0; i < probe->count; i++) {
        const struct pollfd *dialling = &probe->polls[FIRST_TARGET + i];
        const struct target *target = &probe->targets[i];
        if (dialling->fd >= 0 && dialling->revents)
            (target->connected ? read_segment : finish_dial)(probe, i);
        bool wants_echo = target->udp.any.sa_family && !target->datagram_back;
        waiting |= wants_echo || dialling->fd >= 0;
        if (!ping || !wants_echo)
            continue;
        char bytes[LARGEST_PACKET] = "?", *at = bytes + 1;
        put_le(&at, i, 4);
        put_le(&at, (uint64_t)clock_now(), 8);
        sendto(probe->polls[DATAGRAMS].fd, bytes,
               target->echoes < ECHOES ? PING_SIZE : target->datagram_size, 0, &target->udp.any,
               address_size(&target->udp));
    }
    return waiting && now < probe->deadline;
}

static void conclude(struct probe *probe)
{
    json_t *udp = json_array(), *dropped = json_array();
    for (size_t i = 0; i < probe->count; i++) {
        const struct target *target = &probe->targets[i];
        if (probe->polls[FIRST_TARGET + i].fd >= 0 && !target->connected)
            fail_dial(probe, i, ETIMEDOUT);
        hang_up(probe, i);
        json_array_append_new(dropped,
                              json_pack("{s:b, s:b, s:i}", "TCP", target->tcp_due > 0, "UDP",
                                        target->echoes >= ECHOES && !target->datagram_back, "mtu",
                                        (int)target->mtu));
        if (target->echoes)
            json_array_append_new(udp, json_integer(target->best_echo));
        else
            json_array_append_new(udp, target->udp.any.sa_family ? json_string("no answer")
                                                                 : json_null());
    }
    control_say("ready",
                json_pack("{s:o, s:o, s:o}", "TCP", probe->tcp, "UDP", udp, "dropped", dropped));
    probe->tcp = NULL;
}

static bool take_orders(struct probe *probe)
{
    bool open = control_fill(&probe->control, STDIN_FILENO);
    json_t *order;
    struct error error;
    for (; control_take(&probe->control, &order, &error) == CONTROL_MESSAGE; json_decref(order))
        if (control_is(order, "members") && !probe->targets)
            begin(probe, json_object_get(order, "members"));
        else
            control_say("pong", NULL);
    return open;
}

static void serve(struct probe *probe)
{
    for (bool open = true; open;) {
        poll(probe->polls, FIRST_TARGET + probe->count, probe->tcp ? RESEND / MILLISECOND : -1);
        if (probe->polls[DATAGRAMS].revents)
            read_datagram(probe);
        if (probe->polls[LISTENER].revents)
            admit_guest(probe);
        if (probe->polls[GUESTS].revents)
            echo_guest(probe);
        if (probe->polls[INPUT].revents)
            open = take_orders(probe);
        if (probe->tcp && !pursue(probe, clock_now()))
            conclude(probe);
    }
}

static bool listen_on(json_t *order, const char *field, int type, struct pollfd *poll)
{
    union address address;
    struct error error = {"the order names no address"};
    *poll = (struct pollfd){-1, POLLIN, 0};
    if (address_parse(field_text(order, "address"), (unsigned)field_count(order, field), &address))
        poll->fd = socket_bind(&address, type, &error);
    if (poll->fd < 0)
        fprintf(stderr, "%s\n", error.text);
    set_count(order, field, address_port(&address));
    return poll->fd >= 0;
}

int probe_main(void)
{
    control_greet();
    struct probe probe = {.polls = xcalloc(FIRST_TARGET, sizeof *probe.polls)};
    probe.polls[INPUT] = (struct pollfd){STDIN_FILENO, POLLIN, 0};
    probe.polls[GUESTS] = (struct pollfd){epoll_create1(EPOLL_CLOEXEC), POLLIN, 0};
    json_t *order = control_await(&probe.control);
    bool listening = order && listen_on(order, "port", SOCK_STREAM, &probe.polls[LISTENER]) &&
                     listen_on(order, "icp_port", SOCK_DGRAM, &probe.polls[DATAGRAMS]);
    if (listening) {
        probe.skip_udp = field_flag(order, "skip_udp");
        set_count(order, "open_files", raise_file_limit());
        control_say("listening", json_incref(order));
        serve(&probe);
    }
    int status = order && !listening ? EXIT_FAILED : EXIT_DONE;
    json_decref(order);
    json_decref(probe.tcp);
    buffer_release(&probe.control.bytes);
    free(probe.targets);
    free(probe.polls);
    return status;
}
