/* Which records are replayed. Every filter but the method is opt-in. */
#ifndef CACHEBED_FILTER_H
#define CACHEBED_FILTER_H
#include "common/settings/settings.h"
#include "loadgen/trace/record.h"

extern const struct setting trace_status, trace_queries, trace_min_size, trace_max_size,
    load_sample;

struct filter {
    bool status[1000];
    bool skip_queries;
    uint64_t min_size, max_size;
    uint64_t seed, sample_limit;
};

void filter_init(struct filter *filter, const struct settings *settings, bool trace);
/* VERDICT_RECORD, or the reason to skip it. */
enum verdict filter_judge(const struct filter *filter, const struct record *record);

#endif
