/* The sentences that stand beside the tables. */
#include <math.h>

#include "coordinator/report/tables.h"
#include "coordinator/survey/reading.h"
#include "coordinator/survey/sizes.h"
#include "coordinator/survey/survey.h"
#include "coordinator/topology/topology.h"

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

/* Over the proxies whose capacity has that unit. A node's own keys are there where it differs. */
static void add_range(const json_t *config, const char *key, const char *rival, bool bytes,
                      struct buffer *out)
{
    double least = INFINITY, most = 0;
    for (unsigned node = 1; node <= field_count(config, "cluster.nodes"); node++) {
        char *own = xformat("node%u.%s", node, key), *own_rival = xformat("node%u.%s", node, rival);
        const json_t *value = json_object_get(config, own);
        if (!value && !json_is_number(json_object_get(config, own_rival)))
            value = json_object_get(config, key);
        if (json_is_number(value)) {
            least = fmin(least, json_number_value(value));
            most = fmax(most, json_number_value(value));
        }
        free(own);
        free(own_rival);
    }
    if (least > most)
        return;
    struct figure (*styled)(double) = bytes ? short_bytes : long_number;
    buffer_format(out, "%s%s", buffer_length(out) ? " or " : "of ", styled(least).text);
    if (most > least)
        buffer_format(out, " to %s", styled(most).text);
    buffer_add_text(out, bytes ? "" : " objects");
}

static void describe_capacities(const json_t *config, struct buffer *out)
{
    struct buffer ranges = {0};
    add_range(config, "cache.objects", "cache.bytes", false, &ranges);
    add_range(config, "cache.bytes", "cache.objects", true, &ranges);
    buffer_add(out, buffer_span(&ranges));
    buffer_release(&ranges);
}

static void describe_reading(const json_t *run, struct buffer *out)
{
    reading_describe(json_at(run, "workload"), out);
}

static void describe_repairs(const json_t *run, struct buffer *out)
{
    sizes_describe(json_at(run, "workload"), out);
}

static void describe_network(const json_t *run, struct buffer *out)
{
    topology_describe(json_at(run, "network"), out);
}

static void describe_cluster(const json_t *run, struct buffer *out)
{
    const json_t *config = json_at(run, "config");
    size_t hosts = json_array_size(json_at(run, "hosts"));
    double nodes = field_number(config, "cluster.nodes");
    buffer_format(out, "%.0f %s ", nodes, nodes == 1 ? "proxy" : "proxies");
    if (field_known(config, "outside.proxies"))
        buffer_format(out, "from outside");
    else
        describe_capacities(config, out);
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
        describe_caveat,  describe_workload, describe_reading,
        describe_repairs, describe_network,  describe_cluster};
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

static bool origin_is_instant(const json_t *config)
{
    double think = 0, spread = 0;
    struct error none;
    amount_parse(span_of(field_text(config, "origin.think")), SETTING_DURATION, &think, &none);
    amount_parse(span_of(field_text(config, "origin.think_spread")), SETTING_DURATION, &spread,
                 &none);
    return think + spread <= 0 && !field_count(config, "origin.site") &&
           (!field_known(config, "network.topology") ||
            !strcmp(field_text(config, "network.topology"), "off"));
}

const char *latency_caveat(const struct cells *cells)
{
    for (size_t i = 0; i < cells->count; i++)
        if (cells->list[i].ok && origin_is_instant(json_at(cells->list[i].runs[0], "config")))
            return "The origin takes no time here, so a miss is as quick as a hit and cooperation "
                   "can only look slower. To compare latency, set origin.think, as in 100ms.";
    return NULL;
}

static void add_once(json_t *sentences, const char *text)
{
    for (size_t i = 0; i < json_array_size(sentences); i++)
        if (strcmp(json_string_value(json_array_get(sentences, i)), text) == 0)
            return;
    json_array_append_new(sentences, json_string(text));
}

/* NULL where the user swept it, and so knows. */
static const char *unswept_policy(const struct cell *cell)
{
    if (!cell->ok || json_object_get(json_at(cell->runs[0], "swept"), "cache.policy"))
        return NULL;
    return json_string_value(json_object_get(json_at(cell->runs[0], "config"), "cache.policy"));
}

/* A scheme may bring a policy of its own, whose gain a reader would credit to the scheme. */
static void add_unequal_policies(const struct cells *cells, json_t *sentences)
{
    const struct cell *first = NULL;
    for (const struct cell *cell = cells->list; cell < cells->list + cells->count; cell++) {
        if (!unswept_policy(cell))
            continue;
        if (!first ||
            strcmp(field_text(first->runs[0], "sweep"), field_text(cell->runs[0], "sweep")) != 0)
            first = cell;
        if (strcmp(unswept_policy(first), unswept_policy(cell)) == 0)
            continue;
        char *text = xformat(
            "%s runs with the policy %s, and %s with %s. To compare the schemes "
            "alone, set cache.policy.",
            field_text(json_at(first->runs[0], "config"), "cluster.scheme"), unswept_policy(first),
            field_text(json_at(cell->runs[0], "config"), "cluster.scheme"), unswept_policy(cell));
        add_once(sentences, text);
        free(text);
        return;
    }
}

json_t *caveats_of_cells(const struct cells *cells)
{
    json_t *sentences = json_array();
    for (const struct cell *cell = cells->list; cell < cells->list + cells->count; cell++) {
        const json_t *caveats = json_at(cell->runs[0], "caveats");
        for (size_t i = 0; cell->ok && i < json_array_size(caveats); i++)
            if (json_is_string(json_array_get(caveats, i)))
                add_once(sentences, json_string_value(json_array_get(caveats, i)));
        if (cell->ok && cell->count > 1 && isnan(cell_estimate(cell, "total/hit_ratio").margin))
            add_once(sentences,
                     "Where a figure has no interval, every seed gave the same: the seed changes "
                     "nothing there, so the repeats are one observation, not several.");
    }
    add_unequal_policies(cells, sentences);
    if (latency_caveat(cells))
        add_once(sentences, latency_caveat(cells));
    return sentences;
}
