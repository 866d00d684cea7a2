/* One trace file, read as a stream: finds its format, and gives a verdict on each line. */
#ifndef CACHEBED_READER_H
#define CACHEBED_READER_H
#include "loadgen/trace/files.h"
#include "loadgen/trace/format.h"

struct reader;

/* `file` and `settings` must outlive the reader. Every error names the file. */
struct reader *reader_open(const struct trace_file *file, const struct settings *settings,
                           struct error *error);
void reader_close(struct reader *reader);
enum verdict reader_next(struct reader *reader, struct record *record, struct error *error);
/* Fails if most of the lines so far were unreadable. reader_next() checks this at the end. */
bool reader_check(const struct reader *reader, struct error *error);

const struct trace_format *reader_format(const struct reader *reader);
uint64_t reader_position(const struct reader *reader);
/* "file:line: 'text'" of the first unreadable line, or NULL. */
const char *reader_first_bad(const struct reader *reader);

#endif
