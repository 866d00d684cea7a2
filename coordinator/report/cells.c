#include "coordinator/report/cells.h"

#include <math.h>

#include "common/base/alloc.h"
#include "common/base/span.h"

struct cells cells_of(const json_t *runs)
{
    struct cells cells = {0};
    for (size_t i = 0; i < json_array_size(runs); i++) {
        const json_t *run = json_array_get(runs, i);
        if (!cells.count || field_count(run, "repeat") <= 1)
            APPEND(cells.list, cells.count)->label = field_text(run, "label");
        struct cell *cell = &cells.list[cells.count - 1];
        cell->planned++;
        if (result_is_ok(run) && !cell->ok)
            cell->count = 0;
        if (result_is_ok(run) || !cell->count)
            *APPEND(cell->runs, cell->count) = run;
        cell->ok |= result_is_ok(run);
    }
    return cells;
}

void cells_release(struct cells *cells)
{
    for (size_t i = 0; i < cells->count; i++)
        free(cells->list[i].runs);
    free(cells->list);
}

struct cell cell_part(const struct cell *cell, const char *list, const char *name, size_t likely)
{
    struct cell part = {.label = name, .ok = cell->ok};
    for (size_t run = 0; run < cell->count; run++) {
        const json_t *rows = json_at(cell->runs[run], list);
        for (size_t i = 0; i < json_array_size(rows); i++) {
            const json_t *row = json_array_get(rows, (likely + i) % json_array_size(rows));
            if (strcmp(field_text(row, "name"), name) == 0) {
                *APPEND(part.runs, part.count) = row;
                break;
            }
        }
    }
    return part;
}

json_t *cell_names(const struct cell *cell, const char *list)
{
    json_t *names = json_object();
    for (size_t run = 0; run < cell->count; run++) {
        const json_t *rows = json_at(cell->runs[run], list);
        for (size_t i = 0; i < json_array_size(rows); i++)
            json_object_set_new(names, field_text(json_array_get(rows, i), "name"), json_null());
    }
    return names;
}

size_t cell_count_known(const struct cell *cell, const char *field)
{
    size_t count = 0;
    for (size_t run = 0; run < cell->count; run++)
        count += field_known(cell->runs[run], field);
    return count;
}

double student_t95(size_t degrees_of_freedom)
{
    static const double few[] = {12.7062, 4.3027, 3.1824, 2.7764, 2.5706, 2.4469, 2.3646};
    if (degrees_of_freedom <= COUNT_OF(few))
        return degrees_of_freedom ? few[degrees_of_freedom - 1] : NAN;
    /* Fisher's expansion round the normal quantile, right to three decimals from here on. */
    double n = (double)degrees_of_freedom;
    return 1.959964 + (2.372271 + (2.822499 + (2.555850 + 1.589534 / n) / n) / n) / n;
}

struct estimate cell_estimate(const struct cell *cell, const char *path)
{
    double count = 0, mean = 0, squares = 0;
    for (size_t i = 0; i < cell->count; i++) {
        const json_t *value = json_at(cell->runs[i], path);
        if (!json_is_number(value))
            continue;
        double step = json_number_value(value) - mean;
        mean += step / ++count;
        squares += step * (json_number_value(value) - mean);
    }
    if (count < 2 || squares <= 0)
        return (struct estimate){count > 0 ? mean : NAN, NAN};
    return (struct estimate){mean,
                             student_t95((size_t)count - 1) * sqrt(squares / (count - 1) / count)};
}

/* "latency_us/p50" becomes latency_us_p50. */
static void add_estimate(json_t *row, const struct cell *cell, const char *prefix,
                         const char *field)
{
    char *path = xformat("%s%s", prefix, field), *name = path + strlen(prefix);
    struct estimate estimate = cell->ok ? cell_estimate(cell, path) : (struct estimate){NAN, NAN};
    json_t *figure = json_object();
    set_number(figure, "mean", estimate.mean);
    set_number(figure, "ci95", estimate.margin);
    if (strchr(name, '/'))
        *strchr(name, '/') = '_';
    json_object_set_new(row, name, figure);
    free(path);
}

/* On sim the host has no part in any figure. */
static json_t *hosts_to_json(const struct cell *cell)
{
    static const char *const paths[] = {
        "requests",       "hit_ratio",       "local_hit_ratio", "remote_hit_ratio",
        "byte_hit_ratio", "hops_mean",       "latency_us/p50",  "latency_us/p95",
        "latency_us/p99", "latency_us/mean", "received",        "proxy_cpu_s",
        "origin_cpu_s",   "generator_cpu_s", "cpu_wait_share",  "load"};
    json_t *list = json_array(), *names = cell_names(cell, "hosts"), *unused;
    bool simulated =
        strcmp(field_text(json_at(cell->runs[0], "config"), "cluster.transport"), "sim") == 0;
    const char *name;
    json_object_foreach (cell->ok && !simulated ? names : NULL, name, unused) {
        struct cell host = cell_part(cell, "hosts", name, json_array_size(list));
        json_t *row = json_pack("{s:s, s:i, s:i, s:i}", "name", name, "runs", (int)host.count,
                                "slow_runs", (int)cell_count_known(&host, "slow"),
                                "out_of_cpu_runs", (int)cell_count_known(&host, "out_of_cpu"));
        for (size_t i = 0; i < COUNT_OF(paths); i++)
            add_estimate(row, &host, "", paths[i]);
        json_array_append_new(list, row);
        free(host.runs);
    }
    json_decref(names);
    return list;
}

json_t *cells_to_json(const json_t *runs)
{
    static const char *const paths[] = {"hit_ratio",
                                        "local_hit_ratio",
                                        "remote_hit_ratio",
                                        "byte_hit_ratio",
                                        "hops_mean",
                                        "overhead_bytes_per_request",
                                        "false_hits",
                                        "false_misses",
                                        "load_imbalance",
                                        "class_deviation",
                                        "latency_us/p50",
                                        "latency_us/p95",
                                        "latency_us/p99",
                                        "elapsed_s",
                                        "requests_per_s",
                                        "proxy_cpu_us",
                                        "messages_per_request",
                                        "peer_bytes_per_request"};
    struct cells cells = cells_of(runs);
    json_t *list = json_array();
    for (const struct cell *cell = cells.list; cell < cells.list + cells.count; cell++) {
        json_t *row =
            json_pack("{s:s, s:O?, s:i}", "label", cell->label, "swept",
                      json_at(cell->runs[0], "swept"), "runs", cell->ok ? (int)cell->count : 0);
        for (size_t i = 0; i < COUNT_OF(paths); i++)
            add_estimate(row, cell, "total/", paths[i]);
        json_object_set_new(row, "hosts", hosts_to_json(cell));
        json_array_append_new(list, row);
    }
    cells_release(&cells);
    return list;
}

bool result_is_ok(const json_t *result)
{
    return strcmp(field_text(result, "status"), "ok") == 0;
}
