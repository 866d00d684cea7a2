/* The rows of paths.tsv. */
#ifndef CACHEBED_PATHS_H
#define CACHEBED_PATHS_H
#include "loadgen/client/tally.h"
#include "loadgen/workload/workload.h"

void paths_add_row(struct buffer *out, const struct roster *roster, const struct request *request,
                   const struct ending *ending, struct span path);

#endif
