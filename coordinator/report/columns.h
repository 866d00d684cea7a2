/* How the tables turn the figures of a cell into text. */
#ifndef CACHEBED_COLUMNS_H
#define CACHEBED_COLUMNS_H
#include "coordinator/report/cells.h"
#include "coordinator/system/grid.h"

enum style { PERCENT, DECIMAL, COUNT, SHORT, BYTES, MICROSECONDS, SECONDS };

/* A list of them ends with one that has no heading. */
struct column {
    const char *heading, *path;
    enum style style;
    bool with_margin;
};

struct figure column_figure(const struct column *column, const struct cell *cell);
/* A grid with its heading: the columns of words in "a|b", then those of figures. */
struct grid headed(const char *first, const struct column *columns);
void add_figures(struct grid *grid, const struct cell *cell, const struct column *columns);
/* A grid that has only its heading becomes empty. */
struct grid unless_empty(struct grid grid);

#endif
