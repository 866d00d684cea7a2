/* Which column of a table, or field of a JSON line, means what. */
#ifndef CACHEBED_COLUMNS_H
#define CACHEBED_COLUMNS_H
#include "loadgen/trace/format.h"

extern const struct setting trace_columns;

enum column {
    COLUMN_URL,
    COLUMN_TIME,
    COLUMN_DATE, /* where the day stands apart from the time */
    COLUMN_SIZE,
    COLUMN_METHOD,
    COLUMN_STATUS,
    COLUMN_CLIENT,
    COLUMN_TYPE,
    COLUMN_COUNT,
};

/* What trace.columns says of each; empty where it is silent. The spans point into the settings. */
struct column_names {
    struct span of[COLUMN_COUNT];
};

struct column_names column_names_of(const struct settings *settings);
const char *column_word(enum column column);
/* How well `heading` names the column: 0 not at all, and higher is better. */
int column_fit(const struct column_names *names, enum column column, struct span heading);
/* Fills a record from the cells. A cell whose data is NULL is a column that the file lacks. */
enum verdict columns_to_record(struct line_parser *parser, const struct span cells[COLUMN_COUNT],
                               struct record *record);

#endif
