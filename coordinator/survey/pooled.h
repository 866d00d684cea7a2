/* What one LRU cache would get of a workload. Like the ceiling, it obeys expiry, reloads and
 * uncacheable replies. */
#ifndef CACHEBED_POOLED_H
#define CACHEBED_POOLED_H
#include "loadgen/trace/files.h"
#include "proxyd/cache/object.h"

/* Sets "pooled_hit_ratio" in the workload's `survey` and in its phases; to null without a
 * capacity. A cache of more than report.exact_objects is estimated from a sample. */
bool pooled_add(json_t *survey, const struct settings *settings, const struct trace_files *files,
                const struct capacity *capacity, struct error *error);

#endif
