#include "coordinator/run/host_results.h"

#include <math.h>

#include "coordinator/run/host_flags.h"
#include "coordinator/run/measures.h"
#include "loadgen/client/pacer.h"
#include "loadgen/origin/origin.h"

/* It stays null until some process has the field. */
static void add_to(json_t *host, const char *sum, const json_t *process, const char *field)
{
    const json_t *value = json_object_get(process, field);
    if (json_is_integer(value))
        set_count(host, sum, field_count(host, sum) + field_count(process, field));
    else if (json_is_real(value))
        set_number(host, sum, field_number(host, sum) + field_number(process, field));
}

static void raise_to(json_t *host, const char *most, double value)
{
    if (isfinite(value))
        set_number(host, most, fmax(field_number(host, most), value));
}

static void add_process(json_t *host, const json_t *process, enum member_kind kind, double elapsed)
{
    static const char *const cpu_of[] = {[MEMBER_PROXY] = "proxy_cpu_s",
                                         [MEMBER_DISPATCHER] = "dispatcher_cpu_s",
                                         [MEMBER_ORIGIN] = "origin_cpu_s",
                                         [MEMBER_GENERATOR] = "generator_cpu_s"};
    static const char *const of_all[] = {"cpu_s", "peak_memory_bytes", "link_bytes_sent",
                                         "link_bytes_received"};
    static const char *const of_proxies[] = {"received", "served_bytes", "overhead_bytes"};
    json_array_append(json_object_get(host, "members"), json_object_get(process, "name"));
    for (size_t i = 0; i < COUNT_OF(of_all); i++)
        add_to(host, of_all[i], process, of_all[i]);
    for (size_t i = 0; kind == MEMBER_PROXY && i < COUNT_OF(of_proxies); i++)
        add_to(host, of_proxies[i], process, of_proxies[i]);
    add_to(host, cpu_of[kind], process, "cpu_s");
    if (kind == MEMBER_PROXY)
        add_to(host, "proxy_cpu_wait_us", process, "cpu_wait_us");
    if (field_known(process, "cpu_s"))
        raise_to(host, "cpu_busy_share", fmin(1, field_number(process, "cpu_s") / elapsed));
    if (field_known(process, "cpu_wait_us"))
        raise_to(host, "cpu_wait_share",
                 fmin(1, field_number(process, "cpu_wait_us") / SECOND / elapsed));
}

static json_t *host_row(const struct run *run, const struct observation *seen, const json_t *result,
                        size_t index)
{
    json_t *row = json_deep_copy(json_array_get(seen->hosts, index));
    json_object_set_new(row, "members", json_array());
    struct tally tally = {0};
    for (unsigned entry = 0; entry <= roster_origin(&seen->roster); entry++)
        if (strcmp(field_text(observed(seen, entry), "host"), field_text(row, "name")) == 0)
            observed_tally(seen, "entries", entry, &tally);
    measures_add(row, &tally, pacer_is_open(&run->settings));
    tally_release(&tally);
    for (struct span
             rest = span_of("received served_bytes overhead_bytes cpu_s peak_memory_bytes "
                            "link_bytes_sent link_bytes_received proxy_cpu_s origin_cpu_s "
                            "generator_cpu_s dispatcher_cpu_s proxy_cpu_wait_us cpu_busy_share "
                            "cpu_wait_share slow out_of_cpu"),
             name;
         (name = span_word(&rest)).length;)
        json_object_setn_new(row, name.data, name.length, json_null());
    double elapsed = field_number(json_object_get(result, "total"), "elapsed_s");
    const json_t *nodes = json_object_get(result, "nodes"),
                 *others = json_object_get(result, "others");
    for (unsigned member = 0; member < roster_size(&seen->roster); member++) {
        const json_t *process = member < seen->roster.proxies
                                    ? json_array_get(nodes, member)
                                    : json_array_get(others, member - seen->roster.proxies);
        if (strcmp(field_text(process, "host"), field_text(row, "name")) == 0)
            add_process(row, process, roster_kind(&seen->roster, member), elapsed);
    }
    return row;
}

json_t *host_results(const struct run *run, const struct observation *seen, const json_t *result)
{
    json_t *hosts = json_array();
    for (size_t i = 0; i < json_array_size(seen->hosts); i++)
        json_array_append_new(hosts, host_row(run, seen, result, i));
    const json_t *first = json_at(result, "nodes/0");
    const struct host_context context = {
        .elapsed_s = field_number(json_object_get(result, "total"), "elapsed_s"),
        .think_us = setting_number(&run->settings, &origin_think) +
                    setting_number(&run->settings, &origin_think_spread),
        .emulated = field_known(first, "site") || field_known(first, "place")};
    if (!run_is_simulated(run) && !seen->failed)
        hosts_flag(hosts, &context);
    return hosts;
}
