/* One trace, read as a stream: finds its format, and gives a verdict on each line. */
#ifndef CACHEBED_READER_H
#define CACHEBED_READER_H
#include "common/base/json.h"
#include "loadgen/trace/format.h"
#include "loadgen/trace/input/stream.h"

struct reader;

/* Takes over the stream. `name` and `settings` must outlive the reader. Every error names the
 * file. With `no_trace`, a file whose start is mostly unreadable fails too, and *no_trace tells
 * that from other failures. */
struct reader *reader_open(struct stream *stream, const char *name, const struct settings *settings,
                           bool *no_trace, struct error *error);
void reader_close(struct reader *reader);
enum verdict reader_next(struct reader *reader, struct record *record, struct error *error);
/* Frees the stream and the buffers. What was found out can still be asked for. */
void reader_rest(struct reader *reader);
/* Fails if most of the lines so far were unreadable. reader_next() checks this at the end. */
bool reader_check(const struct reader *reader, struct error *error);

const struct trace_format *reader_format(const struct reader *reader);
/* "file:line: 'text'" of the first unreadable line, or NULL. */
const char *reader_first_bad(const struct reader *reader);
/* Whether some key had no host, so that another server's log could have the same one. */
bool reader_has_paths(const struct reader *reader);
/* The `read_as` of a survey. */
json_t *reader_read_as(const struct reader *reader);
/* Appends warnings about the file, without its name, one a line. */
void reader_add_notes(const struct reader *reader, struct buffer *out);

#endif
