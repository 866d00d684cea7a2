#include "coordinator/report/host_tables.h"

#include <math.h>

#include "coordinator/report/tables.h"

enum { MOST_NAMES = 12 };

const struct column host_measures[] = {
    {"hits by host", "hit_ratio", PERCENT, true},
    {"hops by host", "hops_mean", DECIMAL, true},
    {"p50 latency by host", "latency_us/p50", MICROSECONDS, true},
    {"p99 latency by host", "latency_us/p99", MICROSECONDS, true},
    {0}};

struct cells cells_on_hosts(const struct cells *cells)
{
    struct cells chosen = {0};
    for (const struct cell *cell = cells->list; cell < cells->list + cells->count; cell++)
        if (cell->ok && json_at(cell->runs[0], "hosts/1"))
            *APPEND(chosen.list, chosen.count) = *cell;
    return chosen;
}

/* The rows of each host in all runs, by its name. */
static json_t *rows_by_host(const struct cells *cells)
{
    json_t *hosts = json_object();
    for (const struct cell *cell = cells->list; cell < cells->list + cells->count; cell++)
        for (size_t run = 0; cell->ok && run < cell->count; run++) {
            const json_t *rows = json_at(cell->runs[run], "hosts");
            for (size_t i = 0; i < json_array_size(rows); i++) {
                const char *name = field_text(json_array_get(rows, i), "name");
                if (!json_object_get(hosts, name))
                    json_object_set_new(hosts, name, json_array());
                json_array_append(json_object_get(hosts, name), json_array_get(rows, i));
            }
        }
    return hosts;
}

static struct cell cell_of_rows(const json_t *rows)
{
    struct cell cell = {0};
    for (size_t i = 0; i < json_array_size(rows); i++)
        *APPEND(cell.runs, cell.count) = json_array_get(rows, i);
    return cell;
}

json_t *entry_hosts(const struct cells *cells)
{
    json_t *hosts = rows_by_host(cells), *rows;
    const char *name;
    void *next;
    json_object_foreach_safe (hosts, next, name, rows) {
        struct cell all = cell_of_rows(rows);
        if (!cell_count_known(&all, "hit_ratio"))
            json_object_del(hosts, name);
        free(all.runs);
    }
    return hosts;
}

struct grid hosts_by_schemes(const struct cells *cells, const struct column *measure)
{
    struct grid grid = {0};
    grid_heading(&grid, measure->heading);
    for (size_t i = 0; i < cells->count; i++)
        grid_cell(&grid, "%s", cells->list[i].label);
    json_t *hosts = entry_hosts(cells), *unused;
    const char *name;
    json_object_foreach (hosts, name, unused) {
        grid_row(&grid);
        grid_cell(&grid, "%s", name);
        for (size_t i = 0; i < cells->count; i++) {
            struct cell host = cell_part(&cells->list[i], "hosts", name, grid.count - 2);
            bool flagged =
                measure->style == MICROSECONDS &&
                (cell_count_known(&host, "slow") || cell_count_known(&host, "out_of_cpu"));
            struct figure figure = column_figure(measure, &host);
            if (host.count && host.count < cells->list[i].count)
                grid_cell(&grid, "%s%s (%zu of %zu runs)", flagged ? "! " : "", figure.text,
                          host.count, cells->list[i].count);
            else
                grid_cell(&grid, "%s%s", flagged ? "! " : "", figure.text);
            free(host.runs);
        }
    }
    json_decref(hosts);
    return unless_empty(grid);
}

struct grid machine_table(const struct cells *cells)
{
    static const struct column columns[] = {{"cores", "cores", COUNT},
                                            {"load", "load", DECIMAL},
                                            {"proxies' CPU", "proxy_cpu_s", SECONDS},
                                            {"origin's", "origin_cpu_s", SECONDS},
                                            {"generators'", "generator_cpu_s", SECONDS},
                                            {"waited for a core", "cpu_wait_share", PERCENT},
                                            {0}};
    struct grid grid = headed("host|CPU", columns);
    json_t *hosts = rows_by_host(cells), *rows;
    const char *name;
    json_object_foreach (hosts, name, rows) {
        struct cell all = cell_of_rows(rows);
        if (cell_count_known(&all, "cores")) {
            const char *model = field_text(json_array_get(rows, all.count - 1), "cpu_model");
            grid_row(&grid);
            grid_cell(&grid, "%s", name);
            grid_cell(&grid, "%s", *model ? model : "-");
            add_figures(&grid, &all, columns);
        }
        free(all.runs);
    }
    json_decref(hosts);
    return unless_empty(grid);
}

/* The evidence of the first run in which the host had the flag, or NULL; and in how many it had. */
static const char *evidence_of(const json_t *rows, const char *flag, size_t *count)
{
    const char *first = NULL;
    *count = 0;
    for (size_t i = json_array_size(rows); i--;)
        if (json_is_string(json_object_get(json_array_get(rows, i), flag))) {
            first = field_text(json_array_get(rows, i), flag);
            ++*count;
        }
    return first;
}

static void warn_of_cpu(json_t *hosts, json_t *warnings)
{
    struct buffer names = {0};
    const char *name, *example = NULL, *example_host = NULL;
    json_t *rows;
    size_t flagged = 0, most = 0, count;
    json_object_foreach (hosts, name, rows) {
        const char *evidence = evidence_of(rows, "out_of_cpu", &count);
        if (evidence && flagged++ < MOST_NAMES)
            buffer_format(&names, "%s%s (%zu of %zu runs)", flagged > 1 ? ", " : "", name, count,
                          json_array_size(rows));
        if (count > most) {
            most = count;
            example = evidence;
            example_host = name;
        }
    }
    if (flagged > MOST_NAMES)
        buffer_format(&names, " and %zu more", flagged - MOST_NAMES);
    if (flagged)
        json_array_append_new(
            warnings,
            json_sprintf("%s ran out of CPU: on %s %s. Latency there says nothing of the scheme; "
                         "set a load.rate that the hosts keep up with, or use more hosts.",
                         buffer_text(&names), example_host, example));
    buffer_release(&names);
}

json_t *host_warnings(const struct cells *cells)
{
    json_t *warnings = json_array(), *hosts = rows_by_host(cells), *rows;
    const char *name;
    json_object_foreach (hosts, name, rows) {
        size_t count;
        const char *evidence = evidence_of(rows, "slow", &count);
        if (evidence)
            json_array_append_new(
                warnings,
                json_sprintf(
                    "%s was much slower than its peers in %zu of %zu runs: %s. Its latency says "
                    "nothing of the scheme, and it delays what is forwarded to it.",
                    name, count, json_array_size(rows), evidence));
    }
    /* On one machine, that caveat already says that latency shows only the work of our processes.
     */
    if (json_object_size(hosts) > 1 || !latency_caveat(cells))
        warn_of_cpu(hosts, warnings);
    json_decref(hosts);
    return warnings;
}
