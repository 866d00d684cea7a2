#include "proxyd/cache/queue.h"

void *queue_create(const struct settings *settings, uint64_t capacity)
{
    struct list *queue = NEW(struct list);
    list_init(queue);
    return queue;
}

bool queue_insert(void *state, struct item *item, int64_t now)
{
    struct queued *queued = (struct queued *)item;
    queued->since = now;
    list_append(state, &queued->link);
    return true;
}

struct item *queue_evict(void *state, int64_t now)
{
    return &queued_of(list_pop(state))->item;
}

void queue_remove(void *state, struct item *item)
{
    list_remove(&((struct queued *)item)->link);
}
