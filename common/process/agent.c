#include "common/process/agent.h"

#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "common/base/version.h"
#include "common/process/clock.h"
#include "common/process/control.h"
#include "common/process/usage.h"

/* A cut network can leave stdin open for ever, so a process also ends when no order comes for this
 * long. The coordinator pings twice a second. */
enum { ORPHAN_SECONDS = 600 };

struct life {
    struct agent agent;
    const struct role *role;
    void *state;
    struct control_reader control;
    struct event *input, *alarm;
    int64_t alarm_time;
    json_t *awaited; /* the member list, until all its links are up */
    bool remote, paused, changed, ended;
};

static void send_report(struct life *life, const char *type)
{
    json_t *counters = json_object(), *report = json_pack("{s:o}", "counters", counters);
    life->role->report(life->state, report);
    mesh_count(life->agent.mesh, counters);
    set_count(counters, "cpu_us", cpu_microseconds());
    set_count(report, "peak_memory", peak_memory());
    control_say(type, report);
}

static void locate_members(struct life *life, json_t *members)
{
    for (unsigned i = 0; i < roster_size(&life->agent.roster); i++) {
        const json_t *member = json_array_get(members, i);
        union address address;
        if (field_count(member, "port") &&
            address_parse(field_text(member, "address"), (unsigned)field_count(member, "port"),
                          &address))
            mesh_locate(life->agent.mesh, i, &address);
    }
    json_decref(life->awaited);
    life->awaited = json_incref(members);
}

/* The first member on the list to which a link is still missing, or NOBODY. */
static unsigned missing_member(const struct life *life)
{
    const struct agent *agent = &life->agent;
    for (unsigned i = 0; i < roster_size(&agent->roster); i++)
        if (json_is_object(json_array_get(life->awaited, i)) &&
            roster_linked(&agent->roster, agent->self, i) && mesh_trouble(agent->mesh, i))
            return i;
    return NOBODY;
}

static void answer_ping(const struct life *life)
{
    unsigned missing = missing_member(life);
    control_say("pong", missing == NOBODY
                            ? NULL
                            : json_pack("{s:i, s:s}", "missing", (int)missing, "cause",
                                        mesh_trouble(life->agent.mesh, missing)));
}

static void obey(struct life *life, json_t *order)
{
    if (life->remote)
        alarm(ORPHAN_SECONDS);
    if (life->role->on_order)
        life->role->on_order(life->state, order);
    if (control_is(order, "ping")) {
        answer_ping(life);
    } else if (control_is(order, "members")) {
        locate_members(life, json_object_get(order, "members"));
    } else if (control_is(order, "report")) {
        if (field_flag(order, "last"))
            mesh_hush(life->agent.mesh);
        send_report(life, "report");
    } else if (control_is(order, "kill")) {
        send_report(life, "last_report");
        raise(SIGKILL);
    } else if (control_is(order, "state")) {
        life->paused = field_flag(order, "paused");
        life->agent.sites.slowdown = (int64_t)field_count(order, "slowdown");
        control_say("state", NULL);
    }
    json_decref(order);
}

/* A pause waits here, on stdin alone. SIGSTOP would look the same to peers, but a stopped process
 * would outlive its coordinator. */
static void take_orders(struct life *life)
{
    while (!life->ended && (life->paused || span_has(buffer_span(&life->control.bytes), '\n'))) {
        json_t *order = control_await(&life->control);
        if (order)
            obey(life, order);
        else
            life->ended = true;
    }
}

static void on_input(evutil_socket_t fd, short what, void *context)
{
    struct life *life = context;
    life->ended = !control_fill(&life->control, fd);
    take_orders(life);
}

static void on_alarm(evutil_socket_t fd, short what, void *context)
{
    ((struct life *)context)->alarm_time = NEVER;
}

static void on_message(void *context, unsigned from, struct message *message)
{
    struct life *life = context;
    life->role->on_message(life->state, from, message);
}

static void on_change(void *context, unsigned member, bool up)
{
    struct life *life = context;
    life->changed = true;
    if (life->role->on_change)
        life->role->on_change(life->state, member, up);
}

static void finish_turn(struct life *life)
{
    int64_t now = clock_now(), wake;
    do { /* a link that the flush finds lost gives the role more to do */
        life->changed = false;
        wake = life->role->turn ? life->role->turn(life->state, now) : NEVER;
        int64_t mesh_wake = mesh_flush(life->agent.mesh, now);
        wake = MIN(wake, mesh_wake);
    } while (life->changed);

    if (life->awaited && missing_member(life) == NOBODY) {
        json_decref(life->awaited);
        life->awaited = NULL;
        control_say("ready", NULL);
    }
    if (wake < life->alarm_time) { /* an early alarm costs one idle turn; moving it costs more */
        life->alarm_time = wake;
        event_base_update_cache_time(life->agent.base);
        struct timeval wait = timeval_of(MAX(0, wake - clock_now()));
        evtimer_add(life->alarm, &wait);
    }
}

static struct event_base *new_base(bool precise)
{
    struct event_config *config = event_config_new();
    /* Precise timers cost a system call a turn, so only runs that keep time have them. */
    if (precise) {
        event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER);
        prctl(PR_SET_TIMERSLACK, 1);
    }
    struct event_base *base = event_base_new_with_config(config);
    event_config_free(config);
    return base;
}

static bool configure(struct life *life, const json_t *order, struct error *error)
{
    struct agent *agent = &life->agent;
    agent->settings = settings_from_json(json_object_get(order, "settings"));
    agent->roster = roster_from_json(json_object_get(order, "roster"));
    agent->self = (unsigned)field_count(order, "self");
    const char *token = field_text(order, "token");
    if (!control_is(order, "configure") || !agent->roster.proxies ||
        agent->self >= roster_size(&agent->roster) || strlen(token) != TOKEN_LENGTH ||
        !address_parse(field_text(order, "address"), (unsigned)field_count(order, "port"),
                       &agent->address))
        return FAIL(error, "the first order must be a whole 'configure'");
    life->remote = field_flag(order, "remote");
    agent->base = new_base(field_flag(order, "precise"));
    if (!agent->base)
        return FAIL(error, "cannot start an event loop");
    sites_init(&agent->sites, &agent->settings, &agent->roster, agent->self);
    agent->mesh = mesh_new(agent->base, &agent->settings, &agent->sites, token,
                           (struct mesh_owner){life, on_message, on_change});
    if (roster_kind(&agent->roster, agent->self) != MEMBER_GENERATOR &&
        !mesh_listen(agent->mesh, &agent->address, error))
        return false;
    json_t *answer = json_pack("{s:i}", "port", (int)address_port(&agent->address));
    life->state = life->role->start(agent, order, answer, error);
    if (life->state)
        control_say("listening", json_incref(answer));
    json_decref(answer);
    return life->state != NULL;
}

static void live(struct life *life)
{
    life->input = event_new(life->agent.base, STDIN_FILENO, EV_READ | EV_PERSIST, on_input, life);
    life->alarm = evtimer_new(life->agent.base, on_alarm, life);
    life->ended = event_add(life->input, NULL) != 0;
    take_orders(life);
    while (!life->ended) {
        finish_turn(life);
        event_base_loop(life->agent.base, EVLOOP_ONCE);
    }
    event_free(life->input);
    event_free(life->alarm);
    life->role->stop(life->state);
}

int agent_main(int argc, char **argv, const struct role *role)
{
    int status = control_begin(argc, argv, role->program, role->job);
    if (status >= 0)
        return status;
    struct life life = {.role = role, .alarm_time = NEVER};
    json_t *order = control_await(&life.control);
    struct error error;
    status = EXIT_DONE;
    if (order && configure(&life, order, &error)) {
        live(&life);
    } else if (order) {
        fprintf(stderr, "%s\n", error.text);
        status = EXIT_FAILED;
    }
    json_decref(order);
    json_decref(life.awaited);
    mesh_free(life.agent.mesh);
    sites_release(&life.agent.sites);
    if (life.agent.base)
        event_base_free(life.agent.base);
    settings_release(&life.agent.settings);
    buffer_release(&life.control.bytes);
    return status;
}
