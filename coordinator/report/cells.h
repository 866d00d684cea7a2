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

/* The rows of that name in the runs' list "hosts" or "nodes", as if they were a cell's runs. The
 * caller frees its `runs`. `likely` is where to look first. */
struct cell cell_part(const struct cell *cell, const char *list, const char *name, size_t likely);
/* The names in that list, as keys. After a resume its runs may have had different hosts. */
json_t *cell_names(const struct cell *cell, const char *list);
/* In how many of its runs the field is not null. */
size_t cell_count_known(const struct cell *cell, const char *field);

struct estimate cell_estimate(const struct cell *cell, const char *path);
/* The "cells" of results.json: the main measures of each and of its hosts, with their intervals. */
json_t *cells_to_json(const json_t *runs);
/* Student's t for a two-sided 95% interval. */
double student_t95(size_t degrees_of_freedom);

bool result_is_ok(const json_t *result);

#endif
