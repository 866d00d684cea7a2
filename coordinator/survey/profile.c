#include "coordinator/survey/profile.h"

#include <math.h>

#include "common/base/alloc.h"

void profile_release(struct profile *profile)
{
    histogram_release(&profile->sizes);
}

static const double *curve_sizes(void)
{
    static double sizes[CURVE_POINTS] = {1, 2, 5};
    for (size_t i = 3; sizes[CURVE_POINTS - 1] == 0; i++)
        sizes[i] = sizes[i - 3] * 10;
    return sizes;
}

void profile_add(struct profile *profile, uint64_t size, double distance, double weight)
{
    histogram_add(&profile->sizes, size, 1);
    profile->requests++;
    profile->bytes += (double)size;
    /* The request misses in every cache that holds no more objects than its distance. */
    const double *sizes = curve_sizes();
    size_t missing = distance < 0 ? CURVE_POINTS : 0;
    while (missing < CURVE_POINTS && sizes[missing] <= distance)
        missing++;
    profile->misses_below[missing] += weight;
    profile->missed_bytes_below[missing] += weight * (double)size;
}

static json_t *curve_to_json(const struct profile *profile, const struct census *census)
{
    double objects = (double)census->count * census_weight(census);
    json_t *curve = json_array();
    for (size_t i = 0; i < CURVE_POINTS && (!i || curve_sizes()[i - 1] < objects); i++) {
        double misses = 0, missed_bytes = 0;
        for (size_t larger = i + 1; larger <= CURVE_POINTS; larger++) {
            misses += profile->misses_below[larger];
            missed_bytes += profile->missed_bytes_below[larger];
        }
        /* A sample says little of caches that would hold only a few of its objects. */
        if (census->halvings && curve_sizes()[i] < 100 * census_weight(census))
            continue;
        json_t *point = json_object();
        set_count(point, "objects", (uint64_t)curve_sizes()[i]);
        if (!census->halvings)
            set_count(point, "hits", (uint64_t)(profile->requests - misses));
        set_ratio(point, "hit_ratio", MAX(0, profile->requests - misses), profile->requests);
        set_ratio(point, "byte_hit_ratio", MAX(0, profile->bytes - missed_bytes), profile->bytes);
        json_array_append_new(curve, point);
    }
    return curve;
}

/* Least squares of log requests on log rank. Each bucket of equal counts is one point, at its
 * middle rank, weighted by the width of its ranks on the log scale, so that the tail's millions do
 * not drown the head. Objects seen under three times are left out: their counts are mostly luck. */
static double fit_zipf(const struct histogram *counts, double weight)
{
    double rank = 0.5, sum = 0, x = 0, y = 0, xx = 0, xy = 0;
    size_t points = 0;
    for (size_t i = counts->length; i-- > 3;) {
        if (!counts->buckets[i])
            continue;
        double next = rank + (double)counts->buckets[i] * weight, width = log(next / rank);
        double log_rank = log((rank + next) / 2), log_count = log((double)histogram_value(i));
        sum += width;
        x += width * log_rank;
        y += width * log_count;
        xx += width * log_rank * log_rank;
        xy += width * log_rank * log_count;
        rank = next;
        points++;
    }
    return points < 3 ? NAN : -(sum * xy - x * y) / (sum * xx - x * x);
}

void profile_to_json(const struct profile *profile, const struct census *objects, json_t *json)
{
    struct histogram counts = {0};
    for (size_t i = 0; i <= objects->mask; i++)
        if (objects->entries[i].hash)
            histogram_add(&counts, objects->entries[i].requests, 1);
    double weight = census_weight(objects);
    set_count(json, "one_timers", counts.length > 1 ? counts.buckets[1] * (uint64_t)weight : 0);
    set_number(json, "zipf_alpha", fit_zipf(&counts, weight));
    histogram_release(&counts);

    const struct histogram *sizes = &profile->sizes;
    json_object_set_new(json, "sizes",
                        !sizes->max ? json_null()
                                    : json_pack("{s:f, s:I, s:I, s:I}", "mean",
                                                sizes->sum / (double)sizes->count, "median",
                                                (json_int_t)histogram_quantile(sizes, 0.5), "p99",
                                                (json_int_t)histogram_quantile(sizes, 0.99), "max",
                                                (json_int_t)sizes->max));
    json_object_set_new(json, "lru_curve", curve_to_json(profile, objects));
}
