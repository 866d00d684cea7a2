/* Tries the hosts of an experiment as a run would use them, and says all that is wrong at once. */
#include <math.h>

#include "coordinator/command/command.h"
#include "coordinator/launch/crew.h"
#include "coordinator/launch/ship.h"
#include "coordinator/plan/plan.h"
#include "coordinator/system/grid.h"

enum { SPARE_FILES = 32 };

struct checkup {
    const struct run *run;
    struct hosts hosts;
    struct crew crew;
    json_t *problems; /* sentences, as keys so that each stands once */
};

static void problem(struct checkup *checkup, const struct host *host, const char *text)
{
    char *line = xformat("%s%s%s", host ? host->name : "", host ? ": " : "", text);
    json_object_set_new_nocheck(checkup->problems, line, json_null());
    free(line);
}

/* One probe a host; with fixed ports, one for each listener, since a firewall knows them apart. */
static void enlist(struct checkup *checkup)
{
    const struct settings *settings = &checkup->run->settings;
    struct roster roster = run_placed(checkup->run);
    bool *probed = xcalloc(checkup->hosts.count, sizeof *probed);
    for (unsigned member = 0; member < roster_size(&roster); member++) {
        unsigned index = checkup->hosts.of_member[member];
        const struct host *host = &checkup->hosts.list[index];
        bool listens = roster_kind(&roster, member) != MEMBER_GENERATOR;
        unsigned tcp = listens ? hosts_port(&checkup->hosts, settings, member) : 0;
        unsigned udp =
            member < roster.proxies ? hosts_icp_port(&checkup->hosts, settings, member) : 0;
        if (host->trouble || (probed[index] && !tcp && !udp))
            continue;
        probed[index] = true;
        json_t *order = json_pack("{s:s, s:i, s:i}", "address", host->address, "port", (int)tcp,
                                  "icp_port", (int)udp);
        /* Behind a firewall only proxies have a UDP port, and generators have no port at all. */
        bool fixed = setting_count(settings, hosts_port_setting(settings)) > 0;
        json_object_set_new(order, "skip_tcp", json_boolean(fixed && !tcp));
        json_object_set_new(order, "skip_udp", json_boolean(fixed && !udp));
        crew_add(&checkup->crew, "probe", "probe", host, order);
    }
    free(probed);
}

/* A probe that fails is noted, and the others go on without it. */
static void on_failure(void *context, const struct process *process, const struct error *error)
{
    problem(context, process ? process->host : NULL, error->text);
}

static void add_host_row(struct checkup *checkup, const struct host *host, struct grid *grid)
{
    const json_t *hello = NULL, *listening = NULL;
    for (size_t i = 0; i < checkup->crew.count; i++)
        if (checkup->crew.processes[i].host == host) {
            hello = process_said(&checkup->crew.processes[i], "hello");
            listening = process_said(&checkup->crew.processes[i], "listening");
        }
    grid_row(grid);
    grid_cell(grid, "%s", host->name);
    grid_cell(grid, "%s", host->address ? host->address : "-");
    grid_cell(grid, "%s", host->system ? host->system : "-");
    grid_cell(grid, "%s", hello ? field_text(hello, "version") : "-");
    grid_cell(grid, "%s",
              listening ? long_number(field_number(listening, "open_files")).text : "-");
    struct roster roster = run_roster(checkup->run);
    size_t needed = roster_size(&roster) + checkup->run->traces.count + SPARE_FILES;
    if (listening && field_count(listening, "open_files") < needed) {
        char *text =
            xformat("its open-file limit is %.0f, and this run needs %zu: raise ulimit -Hn",
                    field_number(listening, "open_files"), needed);
        problem(checkup, host, text);
        free(text);
    }
}

/* The best round trip between two hosts by one protocol, in microseconds; infinite for none. */
static double round_trip(struct checkup *checkup, const struct host *from, const struct host *to,
                         const char *protocol)
{
    const struct crew *crew = &checkup->crew;
    double best = INFINITY;
    for (size_t i = 0; i < crew->count * crew->count; i++) {
        const struct process *asker = &crew->processes[i / crew->count];
        const struct process *target = &crew->processes[i % crew->count];
        const json_t *tried = json_object_get(process_said(asker, "ready"), protocol);
        const json_t *outcome = json_array_get(tried, i % crew->count);
        if (asker->host != from || target->host != to)
            continue;
        if (json_is_number(outcome))
            best = fmin(best, json_number_value(outcome));
        if (!json_is_string(outcome))
            continue;
        char *text = xformat(
            "cannot reach %s (%s) by %s, port %.0f: %s", to->name, to->address, protocol,
            field_number(process_said(target, "listening"), *protocol == 'T' ? "port" : "icp_port"),
            json_string_value(outcome));
        problem(checkup, from, text);
        free(text);
    }
    return best;
}

static void print_round_trips(struct checkup *checkup)
{
    const struct host *first = checkup->hosts.list, *end = first + checkup->hosts.count;
    struct grid grid = {0};
    grid_heading(&grid, "round trip, TCP / UDP");
    for (const struct host *to = first; to < end; to++)
        if (to->used)
            grid_cell(&grid, "to %s", to->name);
    for (const struct host *from = first; from < end; from++) {
        if (!from->used)
            continue;
        grid_row(&grid);
        grid_cell(&grid, "from %s", from->name);
        for (const struct host *to = first; to < end; to++) {
            double tcp = round_trip(checkup, from, to, "TCP"),
                   udp = round_trip(checkup, from, to, "UDP");
            if (to->used)
                grid_cell(&grid, "%s / %s", isinf(tcp) ? "-" : short_time(tcp).text,
                          isinf(udp) ? "-" : short_time(udp).text);
        }
    }
    grid_print(&grid, stdout);
    grid_release(&grid);
}

static void examine(struct checkup *checkup)
{
    struct error error;
    struct hosts *hosts = &checkup->hosts;
    bool prepared = hosts_prepare(hosts, &checkup->run->settings, &checkup->run->traces, &error);
    for (const struct host *host = hosts->list; host < hosts->list + hosts->count; host++)
        if (host->trouble)
            problem(checkup, host, host->trouble);
    if (!prepared && !json_object_size(checkup->problems))
        problem(checkup, NULL, error.text);
    else
        enlist(checkup);
    struct crew *crew = &checkup->crew;
    crew_await(crew, "listening");
    json_t *members = crew_addresses(crew);
    for (size_t i = 0; i < crew->count; i++)
        process_order(&crew->processes[i], "members", json_pack("{s:O}", "members", members), NULL);
    json_decref(members);
    crew_await(crew, "ready");

    struct grid grid = {0};
    grid_heading(&grid, "host|address|system|version|open files");
    grid.text_columns = 4;
    for (const struct host *host = hosts->list; host < hosts->list + hosts->count; host++)
        if (host->used)
            add_host_row(checkup, host, &grid);
    grid_print(&grid, stdout);
    grid_release(&grid);
    putchar('\n');
    print_round_trips(checkup);
    crew_dismiss(crew);
}

static enum exit_status check_run(const struct run *run, struct error *error)
{
    struct checkup checkup = {run, .problems = json_object()};
    checkup.crew = (struct crew){&checkup.hosts, &run->settings, .context = &checkup,
                                 .on_failure = on_failure};
    enum exit_status status = EXIT_USAGE;
    if (hosts_place(&checkup.hosts, &run->settings, run_placed(run), error)) {
        examine(&checkup);
        size_t count = json_object_size(checkup.problems);
        puts(count || interrupted() ? "" : "\nAll hosts are ready.");
        const char *text;
        json_t *unused;
        json_object_foreach (checkup.problems, text, unused)
            print_folded(stdout, 0, text);
        if (count)
            error_set(error, "%zu problem%s", count, count == 1 ? "" : "s");
        status = count || interrupted() ? EXIT_FAILED : EXIT_DONE;
    }
    hosts_release(&checkup.hosts);
    json_decref(checkup.problems);
    return status;
}

static enum exit_status run(struct arguments *arguments, struct error *error)
{
    catch_interrupts();
    struct plan plan;
    enum exit_status status = EXIT_USAGE;
    if (plan_expand(&plan, &arguments->experiment, error)) {
        const struct run *largest = plan.runs;
        for (const struct run *run = plan.runs; run < plan.runs + plan.count; run++)
            if (run_roster(run).proxies > run_roster(largest).proxies)
                largest = run;
        status = check_run(largest, error);
    }
    plan_release(&plan);
    return status;
}

const struct subcommand check_command = {
    "check",
    "Try the hosts of an experiment, and say what is wrong",
    "Usage: cachebed check [FILE.ini] [--set KEY=VALUE]... [--nodes N]\n"
    "\n"
    "Logs in to every host of the experiment's largest run and copies the programs, as a run\n"
    "would. Checks the CPU type, the version, the open-file limit, and that the hosts reach each\n"
    "other by TCP and UDP on the run's ports. Prints the round-trip times. Exits with 1 if\n"
    "anything is wrong.\n"
    "\n"
    "Example:\n"
    "  cachebed check --set cluster.launcher=ssh --set cluster.hosts=alpha,beta,gamma\n",
    OPTION_FILE | OPTION_SET | OPTION_SHORTHANDS,
    run,
};
