#include "coordinator/report/tables.h"

#include <math.h>

enum style { PERCENT, DECIMAL, COUNT, SHORT, BYTES, MICROSECONDS, SECONDS };

struct column {
    const char *heading, *path;
    enum style style;
    bool with_margin;
};

static struct figure styled(double value, enum style style)
{
    struct figure figure = {"-"};
    if (isnan(value))
        return figure;
    switch (style) {
    case PERCENT:
        snprintf(figure.text, sizeof figure.text, "%.1f%%", value * 100);
        return figure;
    case DECIMAL:
        snprintf(figure.text, sizeof figure.text, "%.2f", value);
        return figure;
    case COUNT:
        return long_number(value);
    case SHORT:
        return short_number(value);
    case BYTES:
        if (value <= 0 || value >= 99.5)
            return short_bytes(value);
        snprintf(figure.text, sizeof figure.text, "%.1f B", value);
        return figure;
    default:
        return short_time(value * (style == SECONDS ? 1e6 : 1));
    }
}

static void add_figures(struct grid *grid, const struct cell *cell, const char *prefix,
                        const struct column *columns)
{
    for (const struct column *column = columns; column->heading; column++) {
        char path[128];
        snprintf(path, sizeof path, "%s/%s", prefix, column->path);
        struct estimate estimate = cell_estimate(cell, path);
        struct figure mean = styled(estimate.mean, column->style);
        if (column->with_margin && !isnan(estimate.margin))
            grid_cell(grid, "%s ±%.2f", mean.text,
                      estimate.margin * (column->style == PERCENT ? 100 : 1));
        else
            grid_cell(grid, "%s", mean.text);
    }
}

static struct grid headed(const char *first, const struct column *columns)
{
    struct grid grid = {0};
    grid_heading(&grid, first);
    grid.text_columns = grid.rows[0].count;
    for (const struct column *column = columns; column->heading; column++)
        grid_cell(&grid, "%s", column->heading);
    return grid;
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
    add_figures(grid, cell, prefix, columns);
    return true;
}

static struct grid unless_empty(struct grid grid)
{
    if (grid.count == 1)
        grid_release(&grid);
    return grid;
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
            add_figures(&grid, cell, "total", columns);
    }
    return unless_empty(grid);
}

struct grid comparison_table(const struct cells *cells)
{
    static const struct column columns[] = {{"hits", "hit_ratio", PERCENT, true},
                                            {"local", "local_hit_ratio", PERCENT},
                                            {"remote", "remote_hit_ratio", PERCENT},
                                            {"by bytes", "byte_hit_ratio", PERCENT},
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
                add_figures(&grid, cell, "total", deviation);
    return unless_empty(grid);
}

struct grid member_table(const struct cell *cell, const char *part)
{
    static const struct column columns[] = {
        {"entered", "requests", COUNT},          {"local", "local_hit_ratio", PERCENT},
        {"remote", "remote_hit_ratio", PERCENT}, {"hits", "hit_ratio", PERCENT},
        {"hops", "hops_mean", DECIMAL},          {"p50", "latency_us/p50", MICROSECONDS},
        {"p99", "latency_us/p99", MICROSECONDS}, {"received", "received", COUNT},
        {"served", "served_bytes", BYTES},       {"CPU", "cpu_s", SECONDS},
        {"memory", "peak_memory_bytes", BYTES},  {0}};
    bool with_host = *part == 'n' && json_array_size(json_at(cell->runs[0], "hosts")) > 1;
    const char *first = *part == 'n' ? "node" : "host";
    struct grid grid = headed(with_host ? "node|host" : first, columns);
    const json_t *rows = json_at(cell->runs[0], part);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        char prefix[32];
        snprintf(prefix, sizeof prefix, "%s/%zu", part, i);
        grid_row(&grid);
        grid_cell(&grid, "%s", field_text(json_array_get(rows, i), "name"));
        if (with_host)
            grid_cell(&grid, "%s", field_text(json_array_get(rows, i), "host"));
        add_figures(&grid, &(struct cell){cell->runs, 1}, prefix, columns);
    }
    return grid;
}

struct grid forwarding_table(const struct cell *cell)
{
    const json_t *nodes = json_at(cell->runs[0], "nodes");
    size_t count = json_array_size(nodes);
    struct grid grid = {0};
    grid_heading(&grid, "forwarded to");
    for (size_t to = 0; to <= count; to++)
        grid_cell(&grid, "%s",
                  to < count ? field_text(json_array_get(nodes, to), "name") : "origin");
    for (size_t from = 0; from < count; from++) {
        const json_t *node = json_array_get(nodes, from);
        grid_row(&grid);
        grid_cell(&grid, "from %s", field_text(node, "name"));
        for (size_t to = 0; to <= count; to++) {
            double sent = field_number(json_at(node, "forwarded"), grid.rows[0].cells[to + 1]);
            grid_cell(&grid, "%s", from == to ? "-" : long_number(sent).text);
        }
    }
    return grid;
}
