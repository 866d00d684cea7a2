/* When each request's object is next asked for, which belady needs to know. */
#ifndef CACHEBED_FORESIGHT_H
#define CACHEBED_FORESIGHT_H
#include "loadgen/workload/workload.h"

/* All zeros knows only what a prepared trace says. */
struct foresight {
    uint32_t *distances; /* by position */
    size_t count;
};

/* For a model, or several passes, it goes through the workload and keeps four bytes a request; but
 * only if a cache needs it. The arguments are those that workload_open() has taken. */
void foresight_init(struct foresight *foresight, const struct settings *settings,
                    const struct trace_files *files);
void foresight_release(struct foresight *foresight);

/* How many requests later; 0 for never. */
static inline uint32_t foresight_of(const struct foresight *foresight,
                                    const struct request *request)
{
    return request->position < foresight->count ? foresight->distances[request->position]
                                                : request->next_use;
}

#endif
