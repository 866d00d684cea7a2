#include "coordinator/run/series.h"

#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>

#include "common/base/version.h"
#include "coordinator/launch/ship.h"
#include "coordinator/report/cells.h"
#include "coordinator/run/conduct.h"
#include "coordinator/run/result.h"
#include "coordinator/sim/worker.h"
#include "coordinator/system/progress.h"
#include "loadgen/model/model.h"

struct series {
    const struct plan *plan;
    const struct folder *folder;
    json_t *runs; /* null where there is no result yet */
    /* The hosts of the run before, which the next can often use as they are. */
    struct hosts hosts;
    char *hosts_identity;
    bool hosts_ready;
    struct error hosts_error;
};

/* All that the preparation of the hosts depends on. */
static char *identify_hosts(const struct run *run, const struct hosts *hosts)
{
    const struct setting *const *setting = SETTINGS(
        &cluster_launcher, &cluster_ssh, &cluster_programs, &cluster_directory, &load_trace);
    struct buffer identity = {0};
    for (; *setting; setting++) {
        const char *text = setting_text(&run->settings, *setting);
        buffer_format(&identity, "%s\n", text ? text : "");
    }
    for (const struct host *host = hosts->list; host < hosts->list + hosts->count; host++)
        buffer_format(&identity, "%s=%s %d%d\n", host->name, host->address ? host->address : "",
                      host->used, host->generates);
    return buffer_detach(&identity);
}

static bool get_hosts(struct series *series, const struct run *run)
{
    struct hosts fresh;
    bool placed = hosts_place(&fresh, &run->settings, run_placed(run), &series->hosts_error);
    char *identity = placed ? identify_hosts(run, &fresh) : xstrdup("");
    if (placed && series->hosts_identity && strcmp(identity, series->hosts_identity) == 0) {
        unsigned *placement = fresh.of_member;
        fresh.of_member = series->hosts.of_member;
        series->hosts.of_member = placement;
        hosts_release(&fresh);
    } else {
        hosts_release(&series->hosts);
        series->hosts = fresh;
        series->hosts_ready = placed && hosts_prepare(&series->hosts, &run->settings, &run->traces,
                                                      &series->hosts_error);
    }
    free(series->hosts_identity);
    series->hosts_identity = identity;
    return series->hosts_ready;
}

static char *title_of(const struct plan *plan, size_t index)
{
    const struct run *run = &plan->runs[index];
    bool repeated = run->repeat > 1 || (index + 1 < plan->count && run[1].repeat > 1);
    return xformat(repeated ? "[%zu/%zu] %s, repeat %u" : "[%zu/%zu] %s", index + 1, plan->count,
                   run->label, run->repeat);
}

static void announce(const char *title, const json_t *result)
{
    const json_t *total = json_object_get(result, "total");
    const json_t *warnings = json_object_get(result, "warnings");
    char hops[32] = "";
    if (field_known(total, "hops_mean"))
        snprintf(hops, sizeof hops, "%.2f hops, ", field_number(total, "hops_mean"));
    if (result_is_ok(result))
        say("", "%s: %.1f%% hits, %s%.1f s", title, field_number(total, "hit_ratio") * 100, hops,
            field_number(total, "wall_s"));
    else
        say("", "%s: %s%s%s", title, field_text(result, "status"),
            field_known(result, "error") ? ": " : "", field_text(result, "error"));
    for (size_t i = 0; i < json_array_size(warnings); i++)
        say_warning("%s: %s", field_text(result, "label"),
                    json_string_value(json_array_get(warnings, i)));
}

static json_t *run_on_hosts(struct series *series, const struct run *run, const char *path,
                            const char *title)
{
    if (!get_hosts(series, run))
        return result_unstarted(run, interrupted() ? NULL : &series->hosts_error);
    struct observation seen;
    conduct_run(run, &series->hosts, path, title, &seen);
    json_t *result = result_of(run, &seen);
    observation_release(&seen);
    return result;
}

static bool do_run(struct series *series, size_t index, struct error *error)
{
    const struct run *run = &series->plan->runs[index];
    char *path = folder_of_run(series->folder, series->plan, index);
    char *title = title_of(series->plan, index);
    bool ok = folder_begin_run(path, run, error);
    if (ok) {
        json_t *result = run_on_hosts(series, run, path, title);
        json_array_set_new(series->runs, index, result);
        announce(title, result);
        ok = folder_save_run(path, result, error);
    }
    free(title);
    free(path);
    return ok;
}

struct slot {
    struct worker *worker; /* NULL if the slot is free */
    size_t index;
    char *path;
};

static bool is_missing(const struct series *series, size_t index)
{
    return json_is_null(json_array_get(series->runs, index));
}

static bool end_worker(struct series *series, struct slot *slot, struct error *error)
{
    json_t *result = worker_finish(slot->worker, error);
    slot->worker = NULL;
    if (!result)
        return false;
    char *title = title_of(series->plan, slot->index);
    announce(title, result);
    free(title);
    json_array_set_new(series->runs, slot->index, result);
    return true;
}

/* Starts the next missing run before `end`, if there is one. */
static bool fill_slot(struct series *series, struct slot *slot, size_t *next, size_t end,
                      struct error *error)
{
    while (*next < end && !is_missing(series, *next))
        ++*next;
    if (*next == end || interrupted())
        return true;
    slot->index = (*next)++;
    const struct run *run = &series->plan->runs[slot->index];
    free(slot->path);
    slot->path = folder_of_run(series->folder, series->plan, slot->index);
    return folder_begin_run(slot->path, run, error) &&
           (slot->worker = worker_start(run, slot->path, error));
}

/* The sim runs from `next` up to `end`, side by side. None runs beside a run on real sockets, whose
 * times it would spoil. */
static bool do_sim_runs(struct series *series, size_t next, size_t end, struct error *error)
{
    const struct run *runs = series->plan->runs;
    size_t count = workers_allowed(&runs[next].settings);
    struct slot *slots = xcalloc(count, sizeof *slots);
    double requests = 0;
    for (size_t i = next; i < end; i++)
        requests += is_missing(series, i) ? field_number(runs[i].survey, "requests") : 0;
    struct progress progress = progress_begin("sim");
    bool ok = true;
    for (uint64_t finished = 0, busy = 1; ok && busy;) {
        uint64_t under_way = busy = 0;
        for (struct slot *slot = slots; ok && slot < slots + count; slot++) {
            if (slot->worker && worker_ended(slot->worker)) {
                finished += worker_requests_done(slot->worker);
                progress_end(&progress);
                ok = end_worker(series, slot, error);
            }
            ok = ok && (slot->worker || fill_slot(series, slot, &next, end, error));
            busy += slot->worker != NULL;
            under_way += slot->worker ? worker_requests_done(slot->worker) : 0;
        }
        progress_show(&progress, finished + under_way, (double)(finished + under_way) / requests);
        if (busy)
            loop_turn();
    }
    progress_end(&progress);
    for (struct slot *slot = slots; slot < slots + count; slot++) {
        struct error first_stands;
        if (slot->worker)
            json_decref(worker_finish(slot->worker, &first_stands));
        free(slot->path);
    }
    free(slots);
    return ok;
}

static json_t *results_of(json_t *runs)
{
    char date[32];
    struct tm now;
    strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&(time_t){time(NULL)}, &now));
    struct utsname us;
    uname(&us);
    return json_pack("{s:i, s:s, s:s, s:{s:o, s:o, s:i}, s:O}", "format", RESULTS_FORMAT, "version",
                     CACHEBED_VERSION, "date", date, "coordinator", "host", json_text(us.nodename),
                     "system", json_sprintf("%s %s %s", us.sysname, us.release, us.machine),
                     "cores", (int)sysconf(_SC_NPROCESSORS_ONLN), "runs", runs);
}

static void recall_stored(struct series *series)
{
    size_t missing = 0;
    for (size_t i = 0; i < series->plan->count; i++) {
        json_t *stored = folder_stored_run(series->folder, series->plan, i);
        json_array_append_new(series->runs, stored ? stored : json_null());
        missing += !stored;
    }
    if (series->folder->resumed)
        say("", "Resuming: %zu of %zu runs are done", series->plan->count - missing,
            series->plan->count);
}

json_t *series_run(const struct plan *plan, const struct folder *folder, struct error *error)
{
    struct series series = {plan, folder, json_array()};
    recall_stored(&series);
    bool ok = true;
    for (size_t i = 0; ok && i < plan->count; i++) {
        size_t end = i;
        while (is_missing(&series, i) && end < plan->count && run_is_simulated(&plan->runs[end]))
            end++;
        if (is_missing(&series, i) && !interrupted())
            ok = end > i ? do_sim_runs(&series, i, end, error) : do_run(&series, i, error);
        if (is_missing(&series, i))
            json_array_set_new(series.runs, i, result_unstarted(&plan->runs[i], NULL));
    }
    json_t *results = ok ? results_of(series.runs) : NULL;
    if (results && !folder_save_results(folder->path, results, error)) {
        json_decref(results);
        results = NULL;
    }
    hosts_release(&series.hosts);
    free(series.hosts_identity);
    json_decref(series.runs);
    return results;
}
