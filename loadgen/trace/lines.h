/* Cuts a stream into lines of UTF-8, or into records of one size. Byte-order marks, UTF-16,
 * Latin-1 and every kind of line end are dealt with here, so no format has to. */
#ifndef CACHEBED_LINES_H
#define CACHEBED_LINES_H
#include "common/base/text.h"
#include "loadgen/trace/record.h"
#include "loadgen/trace/stream.h"

enum { LINE_LIMIT = 64 << 10, HEAD_SIZE = 256 << 10 };

struct lines {
    struct stream *stream;
    struct buffer text, undecoded, converted;
    enum encoding encoding;
    /* The first line beyond ASCII decides for the file, so no two URLs can become one. */
    enum { CHARSET_UNSEEN, CHARSET_AS_IS, CHARSET_LATIN1 } charset;
    char line_end;
    bool ended, overlong;
};

/* Reads the head. `lines` must be released even if this fails. */
bool lines_open(struct lines *lines, const char *path, uint64_t length, struct error *error);
void lines_release(struct lines *lines);
/* The start of the file, without taking it: raw bytes, or whole lines after lines_as_text(). */
struct span lines_head(struct lines *lines);
void lines_as_text(struct lines *lines);

/* VERDICT_RECORD, SKIP_TOO_LONG, VERDICT_END or VERDICT_ERROR. *line lasts until the next call. */
enum verdict lines_next(struct lines *lines, struct span *line, struct error *error);
enum verdict lines_next_record(struct lines *lines, size_t size, struct span *record,
                               struct error *error);
/* Takes a line off the head, as lines_next() would give it. */
struct span lines_cut(struct span *head);

#endif
