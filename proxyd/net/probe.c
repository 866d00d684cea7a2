#include "proxyd/net/probe.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "common/base/bytes.h"
#include "common/base/clock.h"
#include "common/base/version.h"
#include "common/process/control.h"
#include "common/process/usage.h"
#include "common/wire/address.h"

enum { PATIENCE = 2500 * MILLISECOND, RESEND = 100 * MILLISECOND, ECHOES = 3, PING_SIZE = 13 };
enum { INPUT, LISTENER, DATAGRAMS, FIRST_TARGET }; /* places in `polls` */

struct target {
    union address udp; /* no address if it is not to be tried */
    int64_t dialled, best_echo;
    unsigned echoes;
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

static void end_dial(struct probe *probe, size_t i, int failure)
{
    json_array_set_new(probe->tcp, i,
                       failure ? json_string(system_error(failure))
                               : json_integer(clock_now() - probe->targets[i].dialled));
    if (probe->polls[FIRST_TARGET + i].fd >= 0)
        close(probe->polls[FIRST_TARGET + i].fd);
    probe->polls[FIRST_TARGET + i].fd = -1;
}

static void dial(struct probe *probe, size_t i, const union address *address)
{
    struct error error;
    int fd = probe->polls[FIRST_TARGET + i].fd = socket_open(address, SOCK_STREAM, &error);
    probe->targets[i].dialled = clock_now();
    if (fd < 0 || (connect(fd, &address->any, address_size(address)) && errno != EINPROGRESS))
        end_dial(probe, i, errno);
    else if (poll(&probe->polls[FIRST_TARGET + i], 1, 1) > 0) /* timed alone, if it is quick */
        probe->polls[FIRST_TARGET + i].events = 0;
}

static void finish_dial(struct probe *probe, size_t i)
{
    int failure = 0;
    socklen_t size = sizeof failure;
    getsockopt(probe->polls[FIRST_TARGET + i].fd, SOL_SOCKET, SO_ERROR, &failure, &size);
    end_dial(probe, i, failure);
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
        if (!probe->polls[FIRST_TARGET + i].events)
            finish_dial(probe, i);
        if (!probe->skip_udp && !field_flag(member, "skip_udp"))
            address_parse(host, (unsigned)field_count(member, "icp_port"), &probe->targets[i].udp);
    }
    probe->deadline = clock_now() + PATIENCE;
}

/* A ping is '?', the target's number and the time; its echo is the same with '!'. */
static void read_datagram(struct probe *probe)
{
    char bytes[PING_SIZE];
    union address from;
    socklen_t size = sizeof from;
    int fd = probe->polls[DATAGRAMS].fd;
    if (recvfrom(fd, bytes, sizeof bytes, 0, &from.any, &size) != PING_SIZE)
        return;
    const char *at = bytes + 1;
    uint64_t i = take_le(&at, 4), took = (uint64_t)clock_now() - take_le(&at, 8);
    if (bytes[0] == '?') {
        bytes[0] = '!';
        sendto(fd, bytes, sizeof bytes, 0, &from.any, size);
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
        if (dialling->fd >= 0 && dialling->revents)
            finish_dial(probe, i);
        const struct target *target = &probe->targets[i];
        bool wants_echo = target->udp.any.sa_family && target->echoes < ECHOES;
        waiting |= wants_echo || dialling->fd >= 0;
        char bytes[PING_SIZE] = "?", *at = bytes + 1;
        put_le(&at, i, 4);
        put_le(&at, (uint64_t)clock_now(), 8);
        if (ping && wants_echo)
            sendto(probe->polls[DATAGRAMS].fd, bytes, sizeof bytes, 0, &target->udp.any,
                   address_size(&target->udp));
    }
    return waiting && now < probe->deadline;
}

static void conclude(struct probe *probe)
{
    json_t *udp = json_array();
    for (size_t i = 0; i < probe->count; i++) {
        const struct target *target = &probe->targets[i];
        if (probe->polls[FIRST_TARGET + i].fd >= 0)
            end_dial(probe, i, ETIMEDOUT);
        if (target->echoes)
            json_array_append_new(udp, json_integer(target->best_echo));
        else
            json_array_append_new(udp, target->udp.any.sa_family ? json_string("no answer")
                                                                 : json_null());
    }
    control_say("ready", json_pack("{s:o, s:o}", "TCP", probe->tcp, "UDP", udp));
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
        int accepted =
            probe->polls[LISTENER].revents ? accept(probe->polls[LISTENER].fd, NULL, NULL) : -1;
        if (accepted >= 0)
            close(accepted);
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
