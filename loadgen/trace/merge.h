/* Several trace files as one, merged by time. Each file keeps its own order. */
#ifndef CACHEBED_MERGE_H
#define CACHEBED_MERGE_H
#include "loadgen/trace/reader.h"

/* All zeros is no files. */
struct trace_files {
    struct trace_file *files;
    size_t count;
};

void trace_files_release(struct trace_files *files);
json_t *trace_files_to_json(const struct trace_files *files);
struct trace_files trace_files_from_json(const json_t *json);

struct merge;

/* Files with no times follow one another, or with `in_turn` give one record each in turn. */
struct merge *merge_open(const struct trace_files *files, const struct settings *settings,
                         bool in_turn, struct error *error);
void merge_close(struct merge *merge);
/* One verdict for each line of each file, then VERDICT_END. */
enum verdict merge_next(struct merge *merge, struct record *record, struct error *error);
const struct reader *merge_reader(const struct merge *merge, size_t file);

#endif
