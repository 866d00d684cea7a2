#include "coordinator/report/tables.h"

#include <math.h>

#include "coordinator/survey/survey.h"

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
                                            {"overhead", "overhead_bytes_per_request", BYTES},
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

static void describe_workload(const json_t *run, struct buffer *out)
{
    const json_t *workload = json_at(run, "workload"), *files = json_at(workload, "files");
    const char *name = field_text(json_at(files, "0"), "name"), *slash = strrchr(name, '/');
    if (!json_array_size(files))
        buffer_format(out, "Model %s", field_text(json_at(run, "config"), "load.model"));
    else
        buffer_format(out, "%s", slash ? slash + 1 : name);
    if (json_array_size(files) > 1)
        buffer_format(out, " and %zu more", json_array_size(files) - 1);
    if (json_array_size(files))
        buffer_format(out, " (%s)", field_text(workload, "format"));
    buffer_format(out, ": %s requests for %s%s objects",
                  long_number(field_number(workload, "requests")).text,
                  field_flag(workload, "exact") ? "" : "about ",
                  long_number(field_number(workload, "objects")).text);
    if (!field_flag(workload, "exact"))
        buffer_format(out, " (past report.exact_objects, so the ceiling is an estimate)");
    if (field_count(workload, "warmup"))
        buffer_format(out, "; the first %s are warm-up",
                      long_number(field_number(workload, "warmup")).text);
    if (json_object_size(json_at(workload, "skipped"))) {
        buffer_format(out, "; skipped: ");
        survey_add_skipped(workload, out);
    }
    buffer_format(out, ".");
}

static void describe_cluster(const json_t *run, struct buffer *out)
{
    const json_t *config = json_at(run, "config");
    size_t hosts = json_array_size(json_at(run, "hosts"));
    double nodes = field_number(config, "cluster.nodes");
    buffer_format(out, "%.0f %s ", nodes, nodes == 1 ? "proxy" : "proxies");
    if (field_known(config, "outside.proxies"))
        buffer_format(out, "from outside");
    else if (field_known(config, "cache.bytes"))
        buffer_format(out, "of %s", short_bytes(field_number(config, "cache.bytes")).text);
    else
        buffer_format(out, "of %s objects",
                      long_number(field_number(config, "cache.objects")).text);
    if (hosts > 1 && !field_known(config, "outside.proxies"))
        buffer_format(out, " on %zu hosts", hosts);
    buffer_format(out, ", at most %.0f in flight, %s transport.",
                  field_number(config, "load.concurrency"),
                  field_text(config, "cluster.transport"));
    if (strcmp(field_text(config, "cluster.transport"), "sim") == 0)
        buffer_format(out, " Latency and rate are on virtual time.");
}

static void describe_caveat(const json_t *run, struct buffer *out)
{
    buffer_add(out, span_of(field_text(json_at(run, "workload"), "caveat")));
}

json_t *describe_cells(const struct cells *cells)
{
    static void (*const parts[])(const json_t *, struct buffer *) = {
        describe_caveat, describe_workload, describe_cluster};
    json_t *sentences = json_array();
    for (size_t part = 0; part < COUNT_OF(parts); part++) {
        json_t *variants = json_object(), *unused;
        for (size_t i = 0; i < cells->count; i++) {
            struct buffer text = {0};
            parts[part](cells->list[i].runs[0], &text);
            if (buffer_length(&text) && (cells->list[i].ok || parts[part] != describe_cluster))
                json_object_set_new(variants, buffer_text(&text), json_null());
            buffer_release(&text);
        }
        const char *sentence;
        /* Many variants mean a sweep, whose labels say it better. */
        json_object_foreach (json_object_size(variants) <= 2 ? variants : NULL, sentence, unused)
            json_array_append_new(sentences, json_string(sentence));
        json_decref(variants);
    }
    return sentences;
}
