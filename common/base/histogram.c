#include "common/base/histogram.h"

#include <math.h>

enum { STEPS = HISTOGRAM_STEPS, MOST_BUCKETS = STEPS * 58 };

uint64_t histogram_value(size_t bucket)
{
    if (bucket < HISTOGRAM_EXACT)
        return bucket;
    size_t shift = bucket / STEPS - 1;
    return ((bucket % STEPS + STEPS) << shift) + (UINT64_C(1) << shift) / 2;
}

static void add_to_bucket(struct histogram *histogram, size_t bucket, uint64_t times)
{
    if (bucket >= histogram->length)
        EXTEND(histogram->buckets, histogram->length, bucket + 1);
    histogram->buckets[bucket] += times;
    histogram->count += times;
}

void histogram_merge(struct histogram *into, const struct histogram *from)
{
    for (size_t i = from->length; i--;)
        add_to_bucket(into, i, from->buckets[i]);
    into->sum += from->sum;
    into->max = MAX(into->max, from->max);
}

uint64_t histogram_quantile(const struct histogram *histogram, double share)
{
    /* The slack keeps a product such as 0.95 * 100 from rounding up a whole rank. */
    double wanted = MAX(1, ceil(share * (double)histogram->count - 1e-6));
    uint64_t seen = 0;
    for (size_t i = 0; i < histogram->length; i++) {
        seen += histogram->buckets[i];
        if ((double)seen >= wanted)
            return MIN(histogram_value(i), histogram->max);
    }
    return histogram->max;
}

json_t *histogram_to_json(const struct histogram *histogram)
{
    json_t *pairs = json_array();
    for (size_t i = 0; i < histogram->length; i++)
        if (histogram->buckets[i]) {
            json_array_append_new(pairs, json_integer((json_int_t)i));
            json_array_append_new(pairs, json_integer((json_int_t)histogram->buckets[i]));
        }
    return json_pack("{s:o, s:f, s:I}", "buckets", pairs, "sum", histogram->sum, "max",
                     (json_int_t)histogram->max);
}

void histogram_merge_json(struct histogram *into, const json_t *json)
{
    const json_t *pairs = json_object_get(json, "buckets");
    for (size_t i = 0; i + 1 < json_array_size(pairs); i += 2) {
        size_t bucket = (size_t)json_integer_value(json_array_get(pairs, i));
        add_to_bucket(into, MIN(bucket, MOST_BUCKETS - 1),
                      (uint64_t)json_integer_value(json_array_get(pairs, i + 1)));
    }
    into->sum += field_number(json, "sum");
    into->max = MAX(into->max, field_count(json, "max"));
}

void histogram_release(struct histogram *histogram)
{
    free(histogram->buckets);
    *histogram = (struct histogram){0};
}
