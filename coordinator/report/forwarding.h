/* Who forwarded to whom, as a mean over the runs of a cell. */
#ifndef CACHEBED_FORWARDING_H
#define CACHEBED_FORWARDING_H
#include "coordinator/report/cells.h"

struct forwarding {
    const char **names; /* of the proxies or their hosts; borrowed */
    size_t count;
    double *sent; /* a row a sender, with a column more for the origin */
};

/* It is empty if there would be more than `most` senders. */
struct forwarding forwarding_of(const struct cell *cell, bool by_host, size_t most);
void forwarding_release(struct forwarding *flow);

#endif
