/* The socket floor: how many requests a second loopback TCP carries if the processes do nothing
 * else. A client sends 64-byte frames through a chain of relays and back. As on the link transport,
 * each pair has one connection, and each turn of a process ends with one write on each. */
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <sys/epoll.h>

#include <unistd.h>

#include "common/base/buffer.h"
#include "common/base/clock.h"
#include "common/base/random.h"
#include "common/wire/address.h"

enum { CLIENT = 0, MOST_PROCESSES = 24, MOST_IN_FLIGHT = 4096, READ_SIZE = 64 << 10 };

/* The client draws the whole way there and back. */
struct frame {
    unsigned char done, way[63];
};

struct process {
    unsigned self, count;
    int epoll;
    struct {
        int fd;
        struct buffer in, out;
    } to[MOST_PROCESSES];
};

static void check(bool ok)
{
    if (!ok) {
        perror("floor");
        _Exit(1);
    }
}

static void join(struct process *a, struct process *b)
{
    union address address;
    struct error error;
    address_parse("127.0.0.1", 0, &address);
    int listener = socket_bind(&address, SOCK_STREAM, &error), on = 1;
    int one = socket(AF_INET, SOCK_STREAM, 0);
    check(listener >= 0 && connect(one, &address.any, address_size(&address)) == 0);
    poll(&(struct pollfd){listener, POLLIN}, 1, 1000);
    int other = accept(listener, NULL, NULL);
    check(setsockopt(one, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0 &&
          setsockopt(other, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0);
    close(listener);
    a->to[b->self].fd = one;
    b->to[a->self].fd = other;
}

/* Closes the others' sockets, so that the client's end is everybody's. */
static struct process *become(struct process *all, unsigned self)
{
    struct process *process = &all[self];
    process->epoll = epoll_create1(0);
    for (unsigned a = 0; a < process->count; a++)
        for (unsigned b = 0; b < process->count; b++)
            if (a != b && a != self)
                close(all[a].to[b].fd);
            else if (a != b)
                epoll_ctl(process->epoll, EPOLL_CTL_ADD, process->to[b].fd,
                          &(struct epoll_event){EPOLLIN, {.u32 = b}});
    return process;
}

static void pass_on(struct process *process, struct frame *frame)
{
    unsigned next = frame->way[frame->done++];
    buffer_add(&process->to[next].out, (struct span){(char *)frame, sizeof *frame});
}

/* Returns how many frames have come home, or -1 once a connection has ended. */
static int turn(struct process *process)
{
    for (unsigned i = 0; i < process->count; i++) {
        struct span out = buffer_span(&process->to[i].out);
        if (out.length && send(process->to[i].fd, out.data, out.length, MSG_NOSIGNAL) < 0)
            return -1;
        buffer_clear(&process->to[i].out);
    }
    struct epoll_event events[MOST_PROCESSES];
    int ready = epoll_wait(process->epoll, events, MOST_PROCESSES, -1), home = 0;
    for (int i = 0; i < ready; i++) {
        struct buffer *in = &process->to[events[i].data.u32].in;
        ssize_t got =
            read(process->to[events[i].data.u32].fd, buffer_reserve(in, READ_SIZE), READ_SIZE);
        if (got <= 0)
            return -1;
        for (in->end += (size_t)got; buffer_length(in) >= sizeof(struct frame);
             buffer_drop(in, sizeof(struct frame)))
            if (process->self == CLIENT)
                home++;
            else
                pass_on(process, (struct frame *)(in->data + in->start));
    }
    return home;
}

/* The last relay stands for the origin, so no way starts there. */
static void launch(struct process *client, double hops, struct random *random)
{
    struct frame frame = {0};
    unsigned relays = client->count - 1, out = (unsigned)(hops / 2 + random_unit(random));
    frame.way[0] = (unsigned char)(1 + random_below(random, relays - 1));
    for (unsigned i = 1; i < out; i++) {
        frame.way[i] =
            (unsigned char)(1 + (frame.way[i - 1] + random_below(random, relays - 1)) % relays);
        frame.way[2 * out - 1 - i] = frame.way[i - 1];
    }
    pass_on(client, &frame);
}

int main(int argc, char **argv)
{
    double given[4] = {0};
    for (int i = 1; argc == 5 && i < argc; i++)
        given[i - 1] = strtod(argv[i], NULL);
    double requests = given[1], window = given[2], hops = given[3];
    if (!(given[0] >= 1 && given[0] <= MOST_PROCESSES - 2 && window >= 1 &&
          window <= MOST_IN_FLIGHT && hops >= 2 && hops <= 60)) {
        fputs("Usage: floor NODES REQUESTS IN_FLIGHT MEAN_HOPS, with at most 22, any, 4096, 60\n",
              stderr);
        return 2;
    }
    static struct process all[MOST_PROCESSES];
    unsigned count = (unsigned)given[0] + 2;
    for (unsigned a = 0; a < count; a++) {
        all[a] = (struct process){a, count};
        for (unsigned b = 0; b < a; b++)
            join(&all[a], &all[b]);
    }
    for (unsigned relay = 1; relay < count; relay++) {
        pid_t pid = fork();
        check(pid >= 0);
        if (pid)
            continue;
        for (struct process *process = become(all, relay); turn(process) >= 0;)
            continue;
        _Exit(0);
    }
    struct process *client = become(all, CLIENT);
    struct random random = {1};
    int64_t start = clock_now();
    for (long sent = 0, done = 0; done < (long)requests;) {
        for (; sent < (long)requests && sent - done < (long)window; sent++)
            launch(client, hops, &random);
        int home = turn(client);
        check(home >= 0);
        done += home;
    }
    printf("%.0f\n", requests * SECOND / (double)(clock_now() - start));
    return 0;
}
