/* Callbacks for the policies that keep their objects in queues. */
#ifndef CACHEBED_QUEUE_H
#define CACHEBED_QUEUE_H
#include "common/base/list.h"
#include "proxyd/cache/policy.h"

struct queued {
    struct item item;
    struct list link;
    int64_t since; /* when it joined the newest end */
    uint8_t marks; /* for the policy's use */
    uint8_t segment;
};

static inline struct queued *queued_of(struct list *link)
{
    return CONTAINER_OF(link, struct queued, link);
}

/* The state is a `struct list`, or begins with one. */
void *queue_create(const struct settings *settings, uint64_t capacity);
bool queue_insert(void *state, struct item *item, int64_t now);
struct item *queue_evict(void *state, int64_t now);
const struct item *queue_next_victim(void *state);
void queue_remove(void *state, struct item *item);
/* A `hit` that sets the item's mark. */
void queue_mark(void *state, struct item *item, int64_t now);
double queue_staleness(void *state, int64_t now);

/* One of several queues that each know their size. */
struct segment {
    struct list queue;
    uint64_t size;
    unsigned index;
};

void segment_init(struct segment *segment, unsigned index);
void segment_append(struct segment *segment, struct item *item);
struct queued *segment_pop(struct segment *segment);
/* For a state that begins with its array of segments. */
void segment_remove(void *state, struct item *item);

#endif
