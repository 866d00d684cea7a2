/* A table of texts, for the terminal or a page. Its first row is the heading. */
#ifndef CACHEBED_GRID_H
#define CACHEBED_GRID_H
#include <stdio.h>

#include "common/base/buffer.h"

struct grid_row {
    char **cells;
    size_t count;
};

/* All zeros is an empty grid. */
struct grid {
    struct grid_row *rows;
    size_t count;
    size_t text_columns; /* how many at the left hold words; the rest hold figures */
};

void grid_row(struct grid *grid);
/* Adds a cell to the last row. Control characters are escaped. */
void grid_cell(struct grid *grid, const char *format, ...) PRINTF_LIKE(2, 3);
/* Adds a row of the cells in "a|b|c". */
void grid_heading(struct grid *grid, const char *cells);
void grid_print(const struct grid *grid, FILE *out);
void grid_release(struct grid *grid);

struct figure {
    char text[40];
};

/* 950, 12.3k, 4.00M */
struct figure short_number(double value);
/* 950 B, 12.3 kB */
struct figure short_bytes(double value);
/* 950 us, 12.3 ms, 4.00 s */
struct figure short_time(double microseconds);
/* 1,234,567 */
struct figure long_number(double value);

/* Prints text folded at 100 columns, each line indented. */
void print_folded(FILE *out, int indent, const char *text);

#endif
