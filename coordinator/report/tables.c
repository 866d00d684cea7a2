#include "coordinator/report/tables.h"

#include "coordinator/report/columns.h"
#include "coordinator/report/forwarding.h"

/* The columns' paths start at `prefix` in each run. */
static void add_figures_at(struct grid *grid, const struct cell *cell, const char *prefix,
                           const struct column *columns)
{
    struct cell part = {0};
    for (size_t i = 0; i < cell->count; i++)
        *APPEND(part.runs, part.count) = json_at(cell->runs[i], prefix);
    add_figures(grid, &part, columns);
    free(part.runs);
}

/* The figures of a run that went wrong are in results.json, and never beside good ones. */
static bool begin_row(struct grid *grid, const struct cell *cell)
{
    grid_row(grid);
    if (cell->ok && cell->count < cell->planned)
        grid_cell(grid, "%s (%zu of %zu runs)", cell->label, cell->count, cell->planned);
    else
        grid_cell(grid, "%s", cell->label);
    if (!cell->ok)
        grid_cell(grid, "%s", field_text(cell->runs[0], "status"));
    return cell->ok;
}

/* Adds a row for element `index` of a list of named things. False if there is no such element. */
static bool add_listed_row(struct grid *grid, const struct cell *cell, const char *list,
                           size_t index, const struct column *columns)
{
    char prefix[64];
    snprintf(prefix, sizeof prefix, "%s/%zu", list, index);
    const json_t *element = json_at(cell->runs[0], prefix);
    if (!cell->ok || !element)
        return false;
    begin_row(grid, cell);
    grid_cell(grid, "%s", field_text(element, "name"));
    add_figures_at(grid, cell, prefix, columns);
    return true;
}

/* With `wanted`, only for the cells in which one of those totals is above 0. */
static struct grid totals_table(const struct cells *cells, const struct column *columns,
                                const char *wanted)
{
    struct grid grid = headed("scheme", columns);
    for (const struct cell *cell = cells->list; cell < cells->list + cells->count; cell++) {
        bool shown = !wanted;
        for (struct span rest = span_of(wanted ? wanted : ""); cell->ok && rest.length;) {
            struct span name = span_cut(&rest, '|');
            shown |= json_number_value(json_object_getn(json_at(cell->runs[0], "total"), name.data,
                                                        name.length)) > 0;
        }
        if (shown && begin_row(&grid, cell))
            add_figures_at(&grid, cell, "total", columns);
    }
    return unless_empty(grid);
}

struct grid comparison_table(const struct cells *cells)
{
    static const struct column columns[] = {{"hits", "hit_ratio", PERCENT, true},
                                            {"local", "local_hit_ratio", PERCENT},
                                            {"remote", "remote_hit_ratio", PERCENT},
                                            {"by bytes", "byte_hit_ratio", PERCENT},
                                            {"pooled", "pooled_hit_ratio", PERCENT},
                                            {"ceiling", "hit_ceiling", PERCENT},
                                            {"hops", "hops_mean", DECIMAL, true},
                                            {"messages", "messages_per_request", DECIMAL},
                                            {"overhead", "overhead_bytes_per_request", BYTES},
                                            {"peer bytes", "peer_bytes_per_request", BYTES},
                                            {"imbalance", "load_imbalance", DECIMAL},
                                            {"p50", "latency_us/p50", MICROSECONDS},
                                            {"p99", "latency_us/p99", MICROSECONDS},
                                            {"req/s", "requests_per_s", SHORT},
                                            {0}};
    return totals_table(cells, columns, NULL);
}

struct grid freshness_table(const struct cells *cells)
{
    static const struct column columns[] = {{"uncacheable", "uncacheable", COUNT},
                                            {"reloads", "reloads", COUNT},
                                            {"expired", "expired", COUNT},
                                            {"plain GETs: offered", "offered_hit_ratio", PERCENT},
                                            {"measured", "plain_hit_ratio", PERCENT, true},
                                            {0}};
    return totals_table(cells, columns, "uncacheable|reloads|expired|conditional");
}

struct grid open_loop_table(const struct cells *cells)
{
    static const struct column columns[] = {{"offered/s", "offered_per_s", COUNT},
                                            {"achieved/s", "requests_per_s", COUNT},
                                            {"latency p50", "latency_us/p50", MICROSECONDS},
                                            {"p99", "latency_us/p99", MICROSECONDS},
                                            {"service p50", "service_us/p50", MICROSECONDS},
                                            {"p99", "service_us/p99", MICROSECONDS},
                                            {0}};
    return totals_table(cells, columns, "offered_per_s");
}

struct grid directory_table(const struct cells *cells)
{
    static const struct column columns[] = {{"overhead messages", "overhead_messages", COUNT},
                                            {"set-up", "setup_bytes", BYTES},
                                            {"false hits", "false_hits", COUNT},
                                            {"false misses", "false_misses", COUNT},
                                            {"ICP time-outs", "icp_timeouts", COUNT},
                                            {0}};
    return totals_table(cells, columns, "overhead_messages");
}

struct grid write_table(const struct cells *cells)
{
    static const struct column columns[] = {{"stores", "stores", COUNT},
                                            {"stored", "stored_bytes", BYTES},
                                            {"evictions", "evictions", COUNT},
                                            {0}};
    return totals_table(cells, columns, "stores");
}

struct grid script_table(const struct cells *cells)
{
    struct grid grid = headed("scheme|counter", (const struct column[]){{"count"}, {0}});
    const char *name;
    json_t *count;
    for (const struct cell *cell = cells->list; cell < cells->list + cells->count; cell++)
        json_object_foreach ((json_t *)json_at(cell->runs[0], "total"), name, count)
            if (cell->ok && strchr(name, '.') && begin_row(&grid, cell)) {
                grid_cell(&grid, "%s", name);
                add_figures_at(&grid, cell, "total",
                               (const struct column[]){{"", name, COUNT}, {0}});
            }
    return unless_empty(grid);
}

struct grid phase_table(const struct cells *cells)
{
    static const struct column columns[] = {
        {"requests", "requests", COUNT},      {"local", "local_hit_ratio", PERCENT},
        {"hits", "hit_ratio", PERCENT, true}, {"ceiling", "hit_ceiling", PERCENT},
        {"hops", "hops_mean", DECIMAL, true}, {0}};
    struct grid grid = headed("scheme|phase", columns);
    for (const struct cell *cell = cells->list; cell < cells->list + cells->count; cell++)
        for (size_t i = 0; json_at(cell->runs[0], "phases/1") &&
                           add_listed_row(&grid, cell, "phases", i, columns);)
            i++;
    return unless_empty(grid);
}

struct grid class_table(const struct cells *cells)
{
    static const struct column columns[] = {{"requests", "requests", COUNT},
                                            {"hits", "hit_ratio", PERCENT, true},
                                            {"goal", "goal", PERCENT},
                                            {"last weight", "weight", PERCENT},
                                            {0}};
    static const struct column deviation[] = {{"deviation", "class_deviation", PERCENT, true}, {0}};
    struct grid grid = headed("scheme|class", columns);
    grid_cell(&grid, "weighted deviation");
    for (const struct cell *cell = cells->list; cell < cells->list + cells->count; cell++)
        for (size_t i = 0; add_listed_row(&grid, cell, "total/classes", i, columns); i++)
            if (!i)
                add_figures_at(&grid, cell, "total", deviation);
    return unless_empty(grid);
}

struct grid member_table(const struct cell *cell, const char *part)
{
    static const struct column columns[] = {{"entered", "requests", COUNT},
                                            {"local", "local_hit_ratio", PERCENT},
                                            {"remote", "remote_hit_ratio", PERCENT},
                                            {"hits", "hit_ratio", PERCENT, true},
                                            {"hops", "hops_mean", DECIMAL, true},
                                            {"p50", "latency_us/p50", MICROSECONDS},
                                            {"p99", "latency_us/p99", MICROSECONDS},
                                            {"received", "received", COUNT},
                                            {"served", "served_bytes", BYTES},
                                            {"memory", "peak_memory_bytes", BYTES},
                                            {0}};
    bool by_node = *part == 'n', with_host = by_node && json_at(cell->runs[0], "hosts/1");
    /* A result of release 0.1.0 has only the sum over all of a host's processes. */
    bool apart = json_at(cell->runs[0], "hosts/0/proxy_cpu_s");
    const struct column cpu[] = {{by_node ? "CPU"
                                  : apart ? "proxies' CPU"
                                          : "all CPU",
                                  !by_node && apart ? "proxy_cpu_s" : "cpu_s", SECONDS},
                                 {0}};
    struct grid grid = headed(with_host ? "node|host" : by_node ? "node" : "host", columns);
    grid_cell(&grid, "%s", cpu->heading);
    json_t *names = cell_names(cell, part), *unused;
    const char *name;
    json_object_foreach (names, name, unused) {
        struct cell rows = cell_part(cell, part, name, grid.count - 1);
        grid_row(&grid);
        grid_cell(&grid, "%s", name);
        const char *host = field_text(rows.runs[0], "host");
        if (with_host)
            grid_cell(&grid, "%s%s", host,
                      strcmp(host, field_text(rows.runs[rows.count - 1], "host")) ? " and others"
                                                                                  : "");
        add_figures(&grid, &rows, columns);
        add_figures(&grid, &rows, cpu);
        free(rows.runs);
    }
    json_decref(names);
    return grid;
}

struct grid forwarding_table(const struct cell *cell)
{
    struct forwarding flow = forwarding_of(cell, false, SIZE_MAX);
    struct grid grid = {0};
    grid_heading(&grid, "forwarded to");
    for (size_t to = 0; to <= flow.count; to++)
        grid_cell(&grid, "%s", to < flow.count ? flow.names[to] : "origin");
    for (size_t from = 0; from < flow.count; from++) {
        grid_row(&grid);
        grid_cell(&grid, "from %s", flow.names[from]);
        for (size_t to = 0; to <= flow.count; to++)
            grid_cell(&grid, "%s",
                      from == to ? "-" : long_number(flow.sent[from * (flow.count + 1) + to]).text);
    }
    forwarding_release(&flow);
    return grid;
}
