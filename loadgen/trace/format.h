/* A trace format turns one line into one record. It is one file with one `struct trace_format`,
 * and one row in formats.c. */
#ifndef CACHEBED_FORMAT_H
#define CACHEBED_FORMAT_H
#include "loadgen/trace/record.h"
#include "loadgen/trace/timestamp.h"

/* How little a line has to show for a format to read it. Of the formats that read half of a file's
 * start, the strictest is taken, so a looser one never wins by also reading the bad rows. */
enum looseness { READS_ITS_OWN, READS_ANY_NUMBERS, READS_ANY_LINE };

/* What a format has to work with on one file. */
struct line_parser {
    const struct settings *settings;
    bool forced; /* trace.format named the format */
    bool headed; /* open() found a header, so the file is of this format whatever its rows are */
    enum looseness looseness; /* the format's, unless open() knows better */
    struct time_rules time;
    uint64_t line; /* its number, from 1 */
    struct buffer scratch;
    void *state; /* the format's own: one allocation, which the reader frees after close() */
    struct error *error;
};

struct trace_format {
    struct module module;
    size_t record_size; /* 0 for lines of text */
    enum looseness looseness;
    /* Optional: looks at the start of the file. Returns VERDICT_RECORD to go on, SKIP_MALFORMED if
     * the file is not of this format, or VERDICT_ERROR if it is but cannot be read. */
    enum verdict (*open)(struct line_parser *parser, struct span head);
    void (*close)(void *state); /* optional */
    /* Fills a blank record from a line that is neither blank nor a comment. Returns
     * VERDICT_RECORD, a reason to skip the line, or VERDICT_ERROR. */
    enum verdict (*parse)(struct line_parser *parser, struct span line, struct record *record);
    /* Optional: of formats that read the same lines, whether this line is this one's own. */
    bool (*typical)(struct span line);
};

extern const struct setting trace_format;
const struct module *format_at(size_t index);

/* Helpers for formats. */
/* A count of bytes, perhaps with thousands marks. "-" and nothing are 0. */
bool parse_size(struct span text, struct record *record);
/* Up to three digits. "-" and nothing are 0. */
bool parse_status(struct span text, unsigned *status);
bool is_method(struct span word);
/* "METHOD url PROTOCOL". The protocol may be missing, and the URL may hold blanks. */
bool parse_request_line(struct span text, struct record *record);
/* VERDICT_RECORD, SKIP_MALFORMED, or VERDICT_ERROR for a date that could be either of two. */
enum verdict parse_time(struct line_parser *parser, struct span text, struct record *record);

#endif
