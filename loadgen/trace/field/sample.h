/* The names and first rows of a file, from which its layout is worked out. Names come first; the
 * values settle what a name leaves open. */
#ifndef CACHEBED_SAMPLE_H
#define CACHEBED_SAMPLE_H
#include "loadgen/trace/field/columns.h"

enum { SAMPLE_ROWS = 128 };

struct sample_row {
    char *cells[MOST_CELLS]; /* NULL where the row has none */
};

/* All zeros is empty. */
struct sample {
    char *names[MOST_CELLS];
    const char *const *labels; /* optional: what to call each in read_as */
    size_t width, count;
    struct sample_row *rows;
    bool declared; /* the names are a server's own, so `host` is the site */
};

void sample_release(struct sample *sample);
/* Adds a column, and returns its place, or -1 if there is no room. */
int sample_add_name(struct sample *sample, struct span name);
/* Its place in any letter case, or -1. */
int sample_find(const struct sample *sample, struct span name);
/* Starts a row. Returns false when the sample is full. */
bool sample_add_row(struct sample *sample);
/* Of the latest row. A place of -1 is passed over. */
void sample_set(struct sample *sample, int place, struct span value);
struct span sample_cell(const struct sample *sample, size_t row, int place);

/* Also sets the parser's read_as, `headed` and unit of time. Returns VERDICT_RECORD,
 * SKIP_MALFORMED if no column is the key, or VERDICT_ERROR if the user has to choose. */
enum verdict layout_make(struct layout *layout, struct line_parser *parser,
                         const struct column_names *given, const struct sample *sample);

/* Whether a column called `host`, or the like, holds the sites asked for or the clients. */
enum host_meaning { HOST_IS_SITE, HOST_IS_CLIENT, HOST_IS_NEITHER, HOST_IS_UNCLEAR };
enum host_meaning host_meaning(const struct sample *sample, const struct layout *layout);

#endif
