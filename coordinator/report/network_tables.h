/* The tables of runs with sites or a topology. Each is empty where there is neither. */
#ifndef CACHEBED_NETWORK_TABLES_H
#define CACHEBED_NETWORK_TABLES_H
#include "coordinator/report/cells.h"
#include "coordinator/system/grid.h"

struct grid network_table(const struct cells *cells);

#define NETWORK_LEGEND \
    "crossings: the links that a request and its reply cross. link bytes: all that the links " \
    "carry " \
    "for a request, overhead too. no cache: the calculated latency of asking the origin over " \
    "idle " \
    "links, so with no queues. load: of the busiest link's fuller direction, background included."

#endif
