/* Cuts a row into cells. */
#ifndef CACHEBED_TRACE_CELLS_H
#define CACHEBED_TRACE_CELLS_H
#include "loadgen/trace/field/columns.h"

struct row {
    struct span cells[MOST_CELLS];
    size_t count;  /* all of them */
    size_t filled; /* up to the last that is not empty */
};

/* A blank as the delimiter stands for any run of blanks, and then brackets also hold a cell
 * together. Quoted cells are put in `scratch`. Returns false if a quote is left open. */
bool row_split(struct span line, char delimiter, struct buffer *scratch, struct row *row);

#endif
