/* Counts of values, mergeable across processes. Values below HISTOGRAM_EXACT are kept exactly,
 * larger ones to within 0.4%. All zeros is an empty histogram. */
#ifndef CACHEBED_HISTOGRAM_H
#define CACHEBED_HISTOGRAM_H
#include "common/base/alloc.h"
#include "common/base/json.h"

/* Each doubling beyond the exact range is cut into so many equal buckets. */
enum { HISTOGRAM_EXACT = 256, HISTOGRAM_STEPS = HISTOGRAM_EXACT / 2 };

struct histogram {
    uint64_t *buckets;
    size_t length;
    uint64_t count, max;
    double sum;
};

void histogram_merge(struct histogram *into, const struct histogram *from);
/* The least value that `share` of the values do not exceed. */
uint64_t histogram_quantile(const struct histogram *histogram, double share);
/* The value that a bucket stands for. */
uint64_t histogram_value(size_t bucket);
json_t *histogram_to_json(const struct histogram *histogram);
/* Adds what histogram_to_json() wrote. */
void histogram_merge_json(struct histogram *into, const json_t *json);
void histogram_release(struct histogram *histogram);

static inline void histogram_add(struct histogram *histogram, uint64_t value, uint64_t times)
{
    size_t shift = (size_t)(56 - __builtin_clzll(value | (HISTOGRAM_EXACT - 1)));
    size_t bucket = shift * HISTOGRAM_STEPS + (value >> shift);
    if (bucket >= histogram->length)
        EXTEND(histogram->buckets, histogram->length, bucket + 1);
    histogram->buckets[bucket] += times;
    histogram->count += times;
    histogram->sum += (double)value * (double)times;
    histogram->max = MAX(histogram->max, value);
}

#endif
