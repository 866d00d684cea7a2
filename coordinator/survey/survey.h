/* One pass over a workload before anything starts. It finds bad input early, and gives what depends
 * on the requests alone: their count, the objects, and the hit ratio of an infinite cache. */
#ifndef CACHEBED_SURVEY_H
#define CACHEBED_SURVEY_H
#include "loadgen/workload/workload.h"

extern const struct setting report_exact_objects;

/* With `profile`, also the figures of `cachebed trace`. docs/results.md lists the fields. */
json_t *survey_workload(const struct settings *settings, const struct trace_files *files,
                        bool profile, struct error *error);
/* The position of the first request at or after a workload time; the count if there is none. */
bool survey_position_at(const struct settings *settings, const struct trace_files *files,
                        int64_t time, uint64_t *position, struct error *error);
/* Appends "3 not_get, 1 malformed". */
void survey_add_skipped(const json_t *survey, struct buffer *out);

#endif
