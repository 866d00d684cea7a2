/* Callbacks for the policies whose state is one queue, evicted from its oldest end. */
#ifndef CACHEBED_QUEUE_H
#define CACHEBED_QUEUE_H
#include "common/base/list.h"
#include "proxyd/cache/policy.h"

struct queued {
    struct item item;
    struct list link;
    int64_t since;  /* when it joined the newest end */
    unsigned marks; /* for the policy's use */
};

static inline struct queued *queued_of(struct list *link)
{
    return CONTAINER_OF(link, struct queued, link);
}

/* The state is a `struct list`, or begins with one. */
void *queue_create(const struct settings *settings, uint64_t capacity);
bool queue_insert(void *state, struct item *item, int64_t now);
struct item *queue_evict(void *state, int64_t now);
void queue_remove(void *state, struct item *item);

#endif
