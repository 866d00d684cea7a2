/* The results as CSV, with the names of results.json as headings. Null is an empty cell. */
#ifndef CACHEBED_CSV_H
#define CACHEBED_CSV_H
#include "common/base/buffer.h"
#include "common/base/error.h"
#include "common/base/json.h"

bool csv_write_all(const char *folder, const json_t *results, struct error *error);

#endif
