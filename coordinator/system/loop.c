#include "coordinator/system/loop.h"

#include <signal.h>
#include <unistd.h>

#include "common/base/alloc.h"
#include "common/base/clock.h"
#include "common/base/version.h"

enum { TICK = 100 * MILLISECOND };

static volatile sig_atomic_t was_interrupted;
static struct {
    struct event_base *base;
    struct event *tick, *child_ended;
    int64_t time;
} loop;

static struct {
    void (*call)(void *context);
    void *context;
} undoing;

static void on_interrupt(int number)
{
    was_interrupted = 1;
}

static void quit(int number)
{
    static const char words[] = "\ncachebed: interrupted\n";
    undoing.call(undoing.context);
    (void)!write(STDERR_FILENO, words, sizeof words - 1);
    _exit(EXIT_FAILED);
}

static void handle_interrupts(void (*handler)(int))
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = (int)SA_RESETHAND}, old;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGUSR1, &action, NULL); /* how a sim worker is told */
    if (sigaction(SIGHUP, NULL, &old) == 0 && old.sa_handler != SIG_IGN) /* as under nohup */
        sigaction(SIGHUP, &action, NULL);
}

void catch_interrupts(void)
{
    handle_interrupts(on_interrupt);
}

void quit_on_interrupt(void (*undo)(void *context), void *context)
{
    undoing.call = undo;
    undoing.context = context;
    handle_interrupts(quit);
}

bool interrupted(void)
{
    return was_interrupted;
}

static void wake(evutil_socket_t fd, short what, void *context)
{
}

struct event_base *loop_base(void)
{
    if (!loop.base) {
        loop.base = event_base_new();
        loop.tick = event_new(loop.base, -1, EV_PERSIST, wake, NULL);
        loop.child_ended = evsignal_new(loop.base, SIGCHLD, wake, NULL);
        struct timeval tick = timeval_of(TICK);
        event_add(loop.tick, &tick);
        event_add(loop.child_ended, NULL);
    }
    return loop.base;
}

void loop_turn(void)
{
    int64_t before = clock_now();
    event_base_loop(loop_base(), EVLOOP_ONCE);
    int64_t spent = clock_now() - before;
    loop.time += MIN(spent, 2 * (int64_t)TICK);
}

bool out_of_patience(int64_t *since, int64_t patience)
{
    if (interrupted() && !*since)
        *since = clock_now();
    return *since && clock_now() - *since >= patience;
}

int64_t loop_time(void)
{
    return loop.time;
}
