#include "coordinator/run/measures.h"

#include <inttypes.h>
#include <stdio.h>

#include "common/base/alloc.h"
#include "common/base/time.h"

static json_t *percentiles(const struct histogram *times)
{
    static const struct {
        const char *name;
        double share;
    } points[] = {{"p50", 0.5}, {"p95", 0.95}, {"p99", 0.99}};
    json_t *json = json_object();
    for (size_t i = 0; i < COUNT_OF(points); i++)
        json_object_set_new(
            json, points[i].name,
            times->count ? json_integer((json_int_t)histogram_quantile(times, points[i].share))
                         : json_null());
    json_object_set_new(json, "max",
                        times->count ? json_integer((json_int_t)times->max) : json_null());
    set_ratio(json, "mean", times->sum, (double)times->count);
    return json;
}

static json_t *hop_counts(const struct histogram *hops)
{
    json_t *json = json_object();
    for (size_t i = 0; i < hops->length; i++) {
        char name[24];
        snprintf(name, sizeof name, "%" PRIu64, histogram_value(i));
        if (hops->buckets[i])
            set_count(json, name, hops->buckets[i]);
    }
    return json;
}

void measures_add(json_t *json, const struct tally *tally, bool open_loop)
{
    const struct tally_counters *counters = &tally->counters;
    double requests = (double)counters->requests;
    TALLY_COUNTERS(COUNTER_TO_JSON)
    if (counters->requests > counters->errors && !tally->hops.count) {
        /* Outside proxies do not tell what happened on the way. */
        json_object_update_new(json,
                               json_pack("{s:n, s:n, s:n}", "expired", "collapsed", "site_hops"));
    }
    set_ratio(json, "hit_ratio", (double)(counters->local_hits + counters->remote_hits), requests);
    set_ratio(json, "local_hit_ratio", (double)counters->local_hits, requests);
    set_ratio(json, "remote_hit_ratio", (double)counters->remote_hits, requests);
    set_ratio(json, "byte_hit_ratio", (double)counters->hit_bytes, (double)counters->bytes);
    set_ratio(json, "plain_hit_ratio", (double)counters->plain_hits,
              (double)counters->plain_requests);
    set_ratio(json, "hops_mean", tally->hops.sum, (double)tally->hops.count);
    json_object_set_new(json, "hops", hop_counts(&tally->hops));
    json_object_set_new(json, "latency_us", percentiles(&tally->latency));
    json_object_set_new(json, "service_us", percentiles(&tally->service));
    double elapsed = (double)(tally->last_done - tally->first_planned);
    set_ratio(json, "elapsed_s", elapsed, requests > 0 ? SECOND : 0);
    set_ratio(json, "requests_per_s", requests * SECOND, elapsed);
    set_ratio(json, "offered_per_s", (requests - 1) * SECOND,
              open_loop ? (double)(tally->last_planned - tally->first_planned) : 0);
}

json_t *latency_curve(const struct tally *tally)
{
    static const double shares[] = {0.01, 0.05, 0.1,  0.15, 0.2,  0.25, 0.3,   0.35, 0.4,
                                    0.45, 0.5,  0.55, 0.6,  0.65, 0.7,  0.75,  0.8,  0.85,
                                    0.9,  0.93, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999};
    json_t *curve = json_array();
    for (size_t i = 0; tally->latency.count && i < COUNT_OF(shares); i++)
        json_array_append_new(
            curve, json_pack("[f, I]", shares[i],
                             (json_int_t)histogram_quantile(&tally->latency, shares[i])));
    return curve;
}
