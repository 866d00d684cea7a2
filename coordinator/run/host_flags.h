/* Finds the hosts whose latency tells of the host and not of the scheme. docs/testbed.md gives the
 * rules. */
#ifndef CACHEBED_HOST_FLAGS_H
#define CACHEBED_HOST_FLAGS_H
#include "common/base/json.h"

struct host_context {
    double elapsed_s;
    double think_us; /* what the origin is told to take over a miss */
    bool emulated;   /* a network with delays of its own lies over the hosts */
};

/* Sets "slow" and "out_of_cpu" of each host that is so, to the evidence in words. */
void hosts_flag(json_t *hosts, const struct host_context *context);

#endif
