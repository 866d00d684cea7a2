#include "coordinator/run/conduct.h"

#include "common/base/clock.h"
#include "common/settings/shared.h"
#include "coordinator/plan/options.h"
#include "coordinator/run/books.h"
#include "coordinator/run/cluster.h"
#include "coordinator/run/course.h"
#include "coordinator/system/files.h"
#include "coordinator/system/progress.h"
#include "coordinator/topology/routes.h"
#include "loadgen/client/client.h"
#include "loadgen/client/pacer.h"
#include "proxyd/scheme/scheme.h"

struct conductor {
    const struct run *run;
    struct observation *seen;
    struct cluster cluster;
    struct crew *crew; /* the cluster's */
    unsigned first_generator;
    char *paths_file;
    int64_t *slowdowns; /* by proxy */
    uint64_t drift, limit;
    struct detours detours;
    struct progress progress;
};

static void observe_places(struct conductor *conductor, const struct hosts *hosts)
{
    for (unsigned member = 0; member < conductor->crew->count; member++) {
        const struct host *host = conductor->crew->processes[member].host;
        set_text(observed(conductor->seen, member), "host", host ? host->name : "outside");
    }
    for (const struct host *host = hosts->list; host < hosts->list + hosts->count; host++)
        if (host->used)
            json_array_append_new(conductor->seen->hosts, host_to_json(host));
    conductor->seen->outside = !conductor->crew->processes[0].host;
    if (conductor->seen->outside)
        json_array_append_new(conductor->seen->hosts,
                              json_pack("{s:s, s:n, s:n}", "name", "outside", "address", "system"));
}

static bool link_up(struct conductor *conductor)
{
    bool linked = cluster_link_up(&conductor->cluster);
    for (unsigned member = 0; member < conductor->crew->count; member++) {
        const json_t *hello = process_said(&conductor->crew->processes[member], "hello");
        if (hello)
            json_object_set(observed(conductor->seen, member), "pid",
                            json_object_get(hello, "pid"));
    }
    return linked;
}

static bool await_one(struct conductor *conductor, struct process *process, const char *type)
{
    while (!process_said(process, type))
        if (!crew_turn(conductor->crew))
            return false;
    return true;
}

/* With `patience`, goes on past failures for that long, and takes what comes. */
static bool collect(struct conductor *conductor, size_t members, bool last, int64_t patience)
{
    struct crew *crew = conductor->crew;
    for (size_t i = 0; i < members; i++)
        if (process_running(&crew->processes[i]))
            process_order(&crew->processes[i], "report", json_pack("{s:b}", "last", last),
                          "report");
    int64_t deadline = loop_time() + patience;
    for (unsigned i = 0; i < members; i++) {
        struct process *process = &crew->processes[i];
        while (patience && process_running(process) && !process_said(process, "report") &&
               loop_time() < deadline)
            crew_turn_regardless(crew);
        if (!patience && process_running(process) && !await_one(conductor, process, "report"))
            return false;
        if (process_running(process) && process_said(process, "report"))
            observe_report(conductor->seen, i, process_said(process, "report"));
        else if (process_said(process, "snapshot"))
            observe_report(conductor->seen, i, process_said(process, "snapshot"));
    }
    return true;
}

/* Answers to an ICP query can still be on their way when its request has ended. So this asks until
 * all that was sent has arrived, or, where some was lost, until nothing changes any more. */
static bool collect_settled(void *context, enum checkpoint checkpoint)
{
    struct conductor *conductor = context;
    size_t members =
        checkpoint == AFTER_SETUP ? conductor->cluster.roster.proxies : conductor->crew->count;
    const struct settings *settings = &conductor->run->settings;
    int64_t quiet = 50 * MILLISECOND + 2 * setting_time(settings, &network_delay) +
                    2 * setting_time(settings, &network_jitter);
    int64_t changed = loop_time();
    uint64_t before = 0;
    for (;; members = conductor->cluster.roster.proxies) {
        if (!collect(conductor, members, checkpoint == AFTER_LOAD, 0))
            return false;
        uint64_t sent = observed_sum(conductor->seen, MEMBER_PROXY, "overhead_messages");
        uint64_t arrived = observed_sum(conductor->seen, MEMBER_PROXY, "overhead_received");
        if (sent + arrived != before)
            changed = loop_time();
        /* What cannot have been lost is only slow, and the books will miss it. */
        int64_t patience = books_may_lose_overhead(conductor->seen)
                               ? quiet
                               : quiet + setting_time(settings, &load_timeout);
        /* Twice alike, because the members report at different moments. */
        if (sent + arrived == before && (sent == arrived || loop_time() - changed > patience))
            return true;
        before = sent + arrived;
        if (sent != arrived && !crew_turn(conductor->crew))
            return false;
    }
}

static bool kill_proxy(struct conductor *conductor, unsigned proxy)
{
    struct process *process = &conductor->crew->processes[proxy];
    if (!process->wanted)
        return true;
    process->wanted = false;
    process_order(process, "kill", NULL, "last_report");
    while (process->child)
        if (!crew_turn(conductor->crew))
            return false;
    if (!process_said(process, "last_report"))
        return crew_fail(conductor->crew, process,
                         &(struct error){"it was lost before the scheduled kill"});
    observe_report(conductor->seen, proxy, process_said(process, "last_report"));
    observe_death(conductor->seen, proxy);
    return true;
}

/* To the members from `first` up to `end`. */
static bool send_routes(struct conductor *conductor, size_t first, size_t end)
{
    struct process *processes = conductor->crew->processes;
    json_t *map = map_to_json(&conductor->detours.map);
    for (size_t i = first; i < end; i++)
        if (process_running(&processes[i]))
            process_order(&processes[i], "routes", json_pack("{s:O}", "map", map), "routes");
    json_decref(map);
    for (size_t i = first; i < end; i++)
        if (process_running(&processes[i]) && !await_one(conductor, &processes[i], "routes"))
            return false;
    return true;
}

static bool apply_fault(void *context, const struct fault *fault)
{
    struct conductor *conductor = context;
    unsigned proxy = fault->proxy;
    struct process *process = &conductor->crew->processes[proxy];
    conductor->limit = UINT64_MAX; /* the generators must hear who is paused */
    if (fault_is_of_link(fault)) {
        detours_set(&conductor->detours, fault->link, fault->kind == FAULT_CUT);
        return send_routes(conductor, 0, conductor->crew->count);
    }
    bool was_paused = conductor->cluster.paused[proxy];
    if (fault->kind != FAULT_SLOW)
        conductor->cluster.paused[proxy] = fault->kind == FAULT_PAUSE;
    if (fault->kind != FAULT_PAUSE)
        conductor->slowdowns[proxy] = fault->slowdown;
    if (fault->kind == FAULT_KILL)
        return kill_proxy(conductor, proxy);
    if (fault->kind == FAULT_RESTART) {
        if (!kill_proxy(conductor, proxy))
            return false;
        process->wanted = true;
        return link_up(conductor) &&
               (!conductor->detours.cut || send_routes(conductor, proxy, proxy + 1));
    }
    process_order(process, "state",
                  json_pack("{s:b, s:I}", "paused", conductor->cluster.paused[proxy], "slowdown",
                            (json_int_t)conductor->slowdowns[proxy]),
                  "state");
    return await_one(conductor, process, "state") &&
           (!was_paused || fault->kind != FAULT_RESUME || link_up(conductor));
}

struct standing {
    uint64_t slowest; /* the least position of those that have more to send */
    uint64_t done, in_flight;
    bool finished;
};

static struct standing standing_of(const struct conductor *conductor)
{
    struct standing standing = {ALL_REQUESTS, .finished = true};
    for (size_t i = conductor->first_generator; i < roster_load_end(&conductor->cluster.roster);
         i++) {
        const json_t *progress = process_said(&conductor->crew->processes[i], "progress");
        standing.done += field_count(progress, "done");
        standing.in_flight += field_count(progress, "in_flight");
        if (!field_flag(progress, "finished")) {
            standing.finished = false;
            standing.slowest = MIN(standing.slowest, field_count(progress, "position"));
        }
    }
    return standing;
}

static void set_limit(struct conductor *conductor, uint64_t mark, int64_t due, uint64_t slowest)
{
    uint64_t limit =
        conductor->drift && slowest < ALL_REQUESTS ? MIN(mark, slowest + conductor->drift) : mark;
    if (limit == conductor->limit)
        return;
    conductor->limit = limit;
    const struct scheme *scheme = scheme_of(&conductor->run->settings);
    json_t *paused = json_array();
    for (unsigned proxy = 0; proxy < conductor->cluster.roster.proxies; proxy++)
        if (conductor->cluster.paused[proxy])
            json_array_append_new(paused, json_integer(proxy));
    json_t *order = json_pack("{s:I, s:b, s:I, s:b, s:o}", "until", (json_int_t)limit, "stop_clock",
                              limit == mark, "stride", (json_int_t)(conductor->drift / 4), "ticks",
                              scheme->on_workload_time != NULL, "paused", paused);
    if (due != NEVER)
        set_count(order, "due", (uint64_t)due);
    for (size_t i = conductor->first_generator; i < roster_load_end(&conductor->cluster.roster);
         i++)
        process_order(&conductor->crew->processes[i], "limit", json_copy(order), NULL);
    json_decref(order);
}

static bool load_until(void *context, uint64_t mark, int64_t due, bool drain)
{
    struct conductor *conductor = context;
    double requests = field_number(conductor->run->survey, "requests");
    for (;;) {
        struct standing standing = standing_of(conductor);
        if (standing.finished || (standing.slowest >= mark && !(drain && standing.in_flight)))
            return true;
        set_limit(conductor, mark, due, standing.slowest);
        progress_show(&conductor->progress, standing.done, (double)standing.done / requests);
        if (!crew_turn(conductor->crew))
            return false;
    }
}

static int64_t now(void *context)
{
    return clock_now();
}

static const struct course_steps steps = {load_until, collect_settled, apply_fault, now};

static bool on_message(void *context, const json_t *message, struct error *error)
{
    const struct conductor *conductor = context;
    if (control_is(message, "failure"))
        return FAIL(error, "%s", field_text(message, "text"));
    return !control_is(message, "paths") ||
           file_append(conductor->paths_file, span_of(field_text(message, "text")), error);
}

static void perform(struct conductor *conductor, const char *title)
{
    bool loaded = link_up(conductor), done = false;
    if (loaded) {
        conductor->progress = progress_begin(title);
        done = course_follow(conductor->run, conductor->seen, &steps, conductor);
        progress_end(&conductor->progress);
    }
    if (loaded && !done) {
        set_limit(conductor, 0, NEVER, 0);
        collect(conductor, conductor->crew->count, true,
                interrupted() ? conductor->crew->timeout / INTERRUPT_HASTE : 2 * SECOND);
    }
    conductor->seen->interrupted = !done && !conductor->crew->failed;
}

void conduct_run(const struct run *run, const struct hosts *hosts, const char *folder,
                 const char *title, struct observation *seen)
{
    struct roster roster = run_roster(run);
    observation_init(seen, roster);
    char *log_folder = xformat("%s/logs", folder);
    struct conductor conductor = {
        .run = run,
        .seen = seen,
        .crew = &conductor.cluster.crew,
        .first_generator = roster_generator(&roster, 0),
        .paths_file = xformat("%s/paths.tsv", folder),
        .slowdowns = xcalloc(roster.proxies, sizeof(int64_t)),
        .limit = UINT64_MAX,
        .detours = detours_of(run->map, run->weights),
    };
    cluster_init(&conductor.cluster, run, hosts);
    struct crew *crew = conductor.crew;
    crew->log_folder = log_folder;
    crew->on_message = on_message;
    crew->context = &conductor;
    if (roster.generators > 1 && !pacer_is_open(&run->settings))
        conductor.drift = setting_count(&run->settings, &load_drift);
    struct error error;
    if (folder_make(log_folder, &error) &&
        (!setting_on(&run->settings, &report_paths) ||
         file_append(conductor.paths_file, span_of(PATHS_HEADER), &error))) {
        observe_places(&conductor, hosts);
        int64_t start = clock_now();
        perform(&conductor, title);
        seen->wall_time = clock_now() - start;
    } else {
        crew_fail(crew, NULL, &error);
    }
    cluster_end(&conductor.cluster);
    seen->failed = crew->failed && !seen->interrupted;
    seen->error = crew->error;
    free(conductor.paths_file);
    free(conductor.slowdowns);
    detours_release(&conductor.detours);
    free(log_folder);
}
