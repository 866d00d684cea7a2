/* The host's monotonic clock. No figure ever compares the clocks of two hosts. */
#ifndef CACHEBED_CLOCK_H
#define CACHEBED_CLOCK_H
#include <sys/time.h>
#include <time.h>

#include "common/base/time.h"

static inline int64_t clock_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * SECOND + now.tv_nsec / 1000;
}

/* Since 1970. Only HTTP's dates need it. */
static inline int64_t clock_wall(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * SECOND + now.tv_nsec / 1000;
}

static inline struct timeval timeval_of(int64_t duration)
{
    return (struct timeval){.tv_sec = duration / SECOND, .tv_usec = duration % SECOND};
}

#endif
