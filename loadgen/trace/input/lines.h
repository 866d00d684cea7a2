/* Cuts a stream into lines of UTF-8, or into records of one size. Byte-order marks, UTF-16,
 * Latin-1 and every kind of line end are dealt with here, so no format has to. */
#ifndef CACHEBED_LINES_H
#define CACHEBED_LINES_H
#include "common/base/text.h"
#include "loadgen/trace/input/stream.h"
#include "loadgen/trace/record.h"

enum { LINE_LIMIT = 64 << 10, ENDLESS_LINE = 64 << 20, HEAD_SIZE = 256 << 10 };

struct lines {
    struct stream *stream;
    struct buffer text, undecoded, converted;
    enum encoding encoding;
    /* The first line beyond ASCII decides for the file, so no two URLs can become one. */
    enum { CHARSET_UNSEEN, CHARSET_AS_IS, CHARSET_LATIN1 } charset;
    char line_end;
    bool ended;
    size_t overlong; /* what has been dropped of the present line */
};

/* Takes over the stream and reads the head into `text`. Must be released even if this fails. */
bool lines_open(struct lines *lines, struct stream *stream, struct error *error);
/* Lines from a copy of `text`. */
struct lines lines_copy(struct span text, char line_end);
void lines_release(struct lines *lines);
/* Finds the encoding and the line end. Until then, `text` is raw bytes. */
void lines_as_text(struct lines *lines);
/* The whole lines that are in memory, without taking them. */
struct span lines_ahead(const struct lines *lines);
/* For readers that cut `text` themselves. Lines taken before go stale. */
bool lines_read_more(struct lines *lines, struct error *error);
struct span lines_to_utf8(struct lines *lines, struct span line);

/* VERDICT_RECORD, SKIP_TOO_LONG, VERDICT_END or VERDICT_ERROR. *line lasts until the next call. */
enum verdict lines_next(struct lines *lines, struct span *line, struct error *error);
enum verdict lines_next_record(struct lines *lines, size_t size, struct span *record,
                               struct error *error);

#endif
