#include "coordinator/plan/schema.h"

#include "common/base/text.h"
#include "common/settings/shared.h"
#include "coordinator/launch/hosts.h"
#include "coordinator/plan/faults.h"
#include "coordinator/report/page/report.h"
#include "coordinator/run/conduct.h"
#include "coordinator/sim/network.h"
#include "coordinator/sim/worker.h"
#include "coordinator/survey/survey.h"
#include "loadgen/client/client.h"
#include "loadgen/client/ledger.h"
#include "loadgen/client/pacer.h"
#include "loadgen/origin/origin.h"
#include "loadgen/workload/filter.h"
#include "proxyd/scheme/scheme.h"

const struct setting cluster_transport = {
    "cluster.transport",
    SETTING_CHOICE,
    "link",
    .choices = "link|sim",
    .flags = SETTING_LIST,
    .help = "How messages travel: link is real TCP and UDP between real processes; sim is one "
            "process on virtual time."};

const struct setting sweep_mode = {
    "sweep.mode", SETTING_CHOICE, "grid", .choices = "grid|each|zip",
    .help = "How swept settings combine: all with all, each alone round the base values, or first "
            "with first and second with second. Schemes always combine with all."};

const struct setting sweep_repeats = {
    "sweep.repeats",
    SETTING_COUNT,
    "1",
    .min = 1,
    .max = 1000,
    .help = "Runs of each cell, with load.seed and the seeds after it."};

const struct module_kind module_kinds[4] = {{"Schemes", &cluster_scheme},
                                            {"Policies", &cache_policy},
                                            {"Models", &load_model},
                                            {"Trace formats", &trace_format}};

/* clang-format off */
const struct setting *const *const general_settings = SETTINGS(
    &cluster_scheme, &cluster_nodes, &cluster_transport, &cluster_launcher, &cluster_hosts,
    &cluster_ssh, &cluster_programs, &cluster_directory, &cluster_port, &cluster_timeout,
    &cache_objects, &cache_bytes,
    &load_trace, &load_model, &load_assign, &load_requests, &load_skip, &load_warmup, &load_sample,
    &load_passes, &load_seed, &load_bodies, &load_concurrency, &load_rate, &load_arrivals,
    &load_phase_rates, &load_ramp, &load_pace, &load_nominal_rate, &load_generators, &load_hosts,
    &load_drift, &load_timeout, &load_retries,
    &trace_format, &trace_status, &trace_queries, &trace_min_size, &trace_max_size,
    &trace_time_unit, &trace_date_order,
    &proxy_host, &proxy_site,
    &origin_think, &origin_think_spread, &origin_host, &origin_site,
    &network_sites, &network_delay, &network_jitter, &network_timeout,
    &classes_by, &classes_match, &classes_goal,
    &faults_schedule,
    &sim_latency, &sim_jobs,
    &sweep_mode, &sweep_repeats,
    &report_charts, &report_window, &report_paths, &report_exact_objects);
/* clang-format on */

bool setting_list_has(const struct setting_list *list, const struct setting *setting)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i] == setting)
            return true;
    return false;
}

static bool needs_met(const struct settings *settings, const struct setting *setting)
{
    for (struct span rest = span_of(setting->needs ? setting->needs : ""); rest.length;) {
        struct span values = span_cut(&rest, ','), name = span_cut(&values, '=');
        char *key = xstrndup(name.data, name.length);
        const struct setting *needed = schema_find(key);
        const char *text = needs_met(settings, needed) ? setting_text(settings, needed) : NULL;
        free(key);
        bool met = text && !values.length;
        while (text && values.length)
            met |= span_is(span_cut(&values, '|'), text);
        if (met)
            return true;
    }
    return !setting->needs;
}

/* Adds those of `group` that are new and, given `settings`, whose needs are met. */
static void add_group(struct setting_list *list, const struct setting *const *group,
                      const struct settings *settings)
{
    for (; group && *group; group++)
        if (!setting_list_has(list, *group) && (!settings || needs_met(settings, *group)))
            *APPEND(list->items, list->count) = *group;
}

/* The general settings, then those of the modules that they choose, and so on. Without `settings`,
 * every module counts as chosen. */
static struct setting_list gather(const struct settings *settings, uint64_t formats)
{
    struct setting_list list = {0};
    add_group(&list, general_settings, settings);
    for (size_t i = 0; i < list.count; i++) {
        const struct setting *setting = list.items[i];
        for (size_t row = 0; setting->registry && setting->registry(row); row++)
            if (!settings || (setting == &trace_format && formats >> row & 1) ||
                setting_module(settings, setting) == setting->registry(row))
                add_group(&list, setting->registry(row)->settings, settings);
    }
    return list;
}

const struct setting_list *schema_all(void)
{
    static struct setting_list all;
    if (!all.count)
        all = gather(NULL, 0);
    return &all;
}

struct setting_list schema_in_use(const struct settings *settings, uint64_t formats)
{
    schema_all();
    return gather(settings, formats);
}

const struct setting *schema_find(const char *key)
{
    const struct setting_list *all = schema_all();
    for (size_t i = 0; i < all->count; i++)
        if (strcasecmp(all->items[i]->key, key) == 0)
            return all->items[i];
    return NULL;
}

const struct setting *schema_resolve(const char *key, unsigned *node, struct error *error)
{
    struct span rest = span_of(key);
    *node = proxy_number(span_cut(&rest, '.'));
    const char *plain = *node ? rest.data : key;
    const struct setting *setting = schema_find(plain);
    if (setting && *node && !(setting->flags & SETTING_PER_NODE)) {
        error_set(error, "%s is the same for the whole run, and cannot be set for one node", plain);
        return NULL;
    }
    if (setting)
        return setting;
    struct nearest nearest = {.word = plain};
    for (size_t i = 0; i < schema_all()->count; i++)
        nearest_offer(&nearest, schema_all()->items[i]->key);
    if (nearest.best)
        error_set(error, "unknown setting '%s'; did you mean %s?", text_excerpt(span_of(key)).text,
                  nearest.best);
    else
        error_set(error, "unknown setting '%s'; 'cachebed list settings' shows all",
                  text_excerpt(span_of(key)).text);
    return NULL;
}

static bool module_reads(const struct module *module, const struct setting *setting)
{
    for (const struct setting *const *own = module->settings; own && *own; own++)
        if (*own == setting)
            return true;
    return false;
}

void schema_add_condition(const struct setting *setting, struct buffer *out)
{
    size_t before = buffer_length(out);
    for (size_t kind = 0; kind < COUNT_OF(module_kinds); kind++) {
        const struct setting *chooser = module_kinds[kind].chosen_by;
        bool first = true;
        for (size_t row = 0; chooser->registry(row); row++) {
            if (!module_reads(chooser->registry(row), setting))
                continue;
            buffer_format(out, first ? "%s = %s" : "%.0s or %s", chooser->key,
                          chooser->registry(row)->name);
            first = false;
        }
    }
    if (setting->needs && buffer_length(out) > before)
        buffer_format(out, ", and ");
    for (const char *c = setting->needs; c && *c; c++) {
        if (*c == '|' || *c == ',')
            buffer_format(out, " or ");
        else
            buffer_format(out, *c == '=' ? " %c " : "%c", *c);
    }
}
