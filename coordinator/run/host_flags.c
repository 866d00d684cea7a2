#include "coordinator/run/host_flags.h"

#include <math.h>

#include "coordinator/system/grid.h"

/* In less time, or with fewer requests, one hiccup would decide. */
static const double SHORTEST_S = 0.2, FEWEST_REQUESTS = 100;
static const double MOST_BUSY = 0.9, MOST_WAITING = 0.2;
/* Times the median of the other hosts: */
static const double SLOWER_CPU = 2, LONGER_WAITS = 4, LONGER_HOPS = 2.5;
/* What a host must add to each request for its latency to count as longer. */
static const double LEAST_EXCESS_US = 500;

/* NaN where a host has no such figure. */
typedef double figure_fn(const json_t *host, const struct host_context *context);

static double cpu_speed(const json_t *host, const struct host_context *context)
{
    return field_known(host, "cpu_speed") ? field_number(host, "cpu_speed") : NAN;
}

static double wait_a_request(const json_t *host, const struct host_context *context)
{
    return field_known(host, "proxy_cpu_wait_us") &&
                   field_number(host, "received") >= FEWEST_REQUESTS
               ? field_number(host, "proxy_cpu_wait_us") / field_number(host, "received")
               : NAN;
}

/* What a scheme decides is taken out: how many hops there are, and how many misses. */
static double time_a_hop(const json_t *host, const struct host_context *context)
{
    double requests = field_number(host, "requests");
    if (context->emulated || requests < FEWEST_REQUESTS || !field_known(host, "hops_mean"))
        return NAN;
    double thinking = context->think_us * field_number(host, "misses") / requests;
    return fmax(0, json_number_value(json_at(host, "service_us/mean")) - thinking) /
           field_number(host, "hops_mean");
}

static int ascending(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static double median_of_peers(const json_t *hosts, const json_t *host, figure_fn *figure,
                              const struct host_context *context)
{
    double *values = xcalloc(json_array_size(hosts), sizeof *values);
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(hosts); i++) {
        values[count] = figure(json_array_get(hosts, i), context);
        count += json_array_get(hosts, i) != host && !isnan(values[count]);
    }
    qsort(values, count, sizeof *values, ascending);
    double median = count ? (values[(count - 1) / 2] + values[count / 2]) / 2 : NAN;
    free(values);
    return median;
}

static json_t *why_slow(const json_t *hosts, const json_t *host, const struct host_context *context)
{
    double own = cpu_speed(host, context), peers = median_of_peers(hosts, host, cpu_speed, context);
    if (own * SLOWER_CPU < peers)
        return json_sprintf("its CPU has %.0f%% of their speed", 100 * own / peers);
    if (context->elapsed_s < SHORTEST_S)
        return json_null();

    own = wait_a_request(host, context);
    peers = median_of_peers(hosts, host, wait_a_request, context);
    if (own > LONGER_WAITS * peers &&
        field_number(host, "proxy_cpu_wait_us") / 1e6 > MOST_WAITING * context->elapsed_s)
        return json_sprintf("its proxies waited %s a request for a core, and theirs %s",
                            short_time(own).text, short_time(peers).text);

    own = time_a_hop(host, context);
    peers = median_of_peers(hosts, host, time_a_hop, context);
    double excess = (own - peers) * field_number(host, "hops_mean");
    if (own > LONGER_HOPS * peers && excess > LEAST_EXCESS_US + context->think_us / 10 &&
        excess * field_number(host, "requests") / 1e6 > SHORTEST_S)
        return json_sprintf("the requests that entered there took %s a hop, and theirs %s",
                            short_time(own).text, short_time(peers).text);
    return json_null();
}

static json_t *why_out_of_cpu(const json_t *host, const struct host_context *context)
{
    if (context->elapsed_s < SHORTEST_S)
        return json_null();
    if (field_number(host, "cpu_wait_share") > MOST_WAITING)
        return json_sprintf("a process waited for a core %.0f%% of the time",
                            100 * field_number(host, "cpu_wait_share"));
    if (field_number(host, "cpu_busy_share") > MOST_BUSY)
        return json_sprintf("a process kept its core busy %.0f%% of the time",
                            100 * field_number(host, "cpu_busy_share"));
    double cores = field_number(host, "cores");
    if (cores > 0 && field_number(host, "cpu_s") > MOST_BUSY * cores * context->elapsed_s)
        return json_sprintf("our processes kept all its %.0f cores busy", cores);
    return json_null();
}

void hosts_flag(json_t *hosts, const struct host_context *context)
{
    for (size_t i = 0; i < json_array_size(hosts); i++) {
        json_t *host = json_array_get(hosts, i);
        json_object_set_new(host, "slow", why_slow(hosts, host, context));
        json_object_set_new(host, "out_of_cpu", why_out_of_cpu(host, context));
    }
}
