/* A run's topology as a picture: links by their load, and caches by their hits. */
#ifndef CACHEBED_NETWORK_DRAWING_H
#define CACHEBED_NETWORK_DRAWING_H
#include "coordinator/report/cells.h"

/* Adds a figure for the first run of each cell that has a topology. All share their scales. */
void add_network_drawings(struct buffer *page, const struct cells *cells);

#endif
