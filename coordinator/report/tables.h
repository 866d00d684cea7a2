/* The tables that the terminal and the report both show. Each is the caller's to release, and is
 * empty where it has nothing to say. */
#ifndef CACHEBED_TABLES_H
#define CACHEBED_TABLES_H
#include "coordinator/report/cells.h"
#include "coordinator/system/grid.h"

struct grid comparison_table(const struct cells *cells);
struct grid write_table(const struct cells *cells);
struct grid script_table(const struct cells *cells); /* the counters that scripts declare */
struct grid phase_table(const struct cells *cells);
/* Misses that the objects or the clients forced, and the offered hit ratio. */
struct grid freshness_table(const struct cells *cells);
struct grid open_loop_table(const struct cells *cells);
struct grid class_table(const struct cells *cells);
struct grid directory_table(const struct cells *cells);

/* Means over a cell's runs. `part` is "hosts" or "nodes". */
struct grid member_table(const struct cell *cell, const char *part);
struct grid forwarding_table(const struct cell *cell);

/* Sentences on the workload and the cluster, as far as the cells have them in common. */
json_t *describe_cells(const struct cells *cells);

/* What to read beside their comparison: the runs' caveats, and those on latency and intervals. */
json_t *caveats_of_cells(const struct cells *cells);
/* To show wherever latency is; NULL if there is nothing to say. */
const char *latency_caveat(const struct cells *cells);

#define COMPARISON_LEGEND \
    "pooled: the hits of one LRU cache as large as all together. " \
    "ceiling: the hits of one infinite cache. For each request: messages are its hops and " \
    "cooperation's messages, overhead is the bytes of the latter, and peer bytes are bodies " \
    "between proxies. imbalance: the busiest proxy's requests over the mean. p50, p99: latency."
#define INTERVAL_LEGEND "Figures are means over the seeds; ± is half their 95% confidence interval."

#endif
