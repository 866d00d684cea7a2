/* Runs that differ only in their seed form a cell. Its figures are means over them. */
#ifndef CACHEBED_CELLS_H
#define CACHEBED_CELLS_H
#include "common/base/json.h"

struct cell {
    const json_t **runs; /* those that ended well; or, if none did, the first */
    size_t count, planned;
    const char *label;
    bool ok;
};

struct cells {
    struct cell *list;
    size_t count;
};

struct estimate {
    double mean;   /* NaN if it was not measured */
    double margin; /* half the 95% confidence interval; NaN if no two runs differ */
};

/* The cells borrow from `runs`. */
struct cells cells_of(const json_t *runs);
void cells_release(struct cells *cells);

struct estimate cell_estimate(const struct cell *cell, const char *path);
/* The "cells" of results.json: the main measures of each, with their intervals. */
json_t *cells_to_json(const json_t *runs);
/* Student's t for a two-sided 95% interval. */
double student_t95(size_t degrees_of_freedom);

bool result_is_ok(const json_t *result);

#endif
