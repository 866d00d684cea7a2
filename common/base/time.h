/* Times and durations are microseconds in an int64_t, on the workload's clock or the host's. */
#ifndef CACHEBED_TIME_H
#define CACHEBED_TIME_H
#include <stdint.h>

#define MILLISECOND INT64_C(1000)
#define SECOND INT64_C(1000000)
#define NEVER INT64_MAX

#endif
