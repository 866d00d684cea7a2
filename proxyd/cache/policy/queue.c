#include "proxyd/cache/policy/queue.h"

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

const struct item *queue_next_victim(void *state)
{
    struct list *queue = state;
    const char *after = (const char *)queued_of(queue->next->next);
    __builtin_prefetch(after);
    __builtin_prefetch(after + sizeof(struct queued) - 1);
    return list_empty(queue) ? NULL : &queued_of(queue->next)->item;
}

void queue_remove(void *state, struct item *item)
{
    list_remove(&((struct queued *)item)->link);
}

void queue_mark(void *state, struct item *item, int64_t now)
{
    ((struct queued *)item)->marks = 1;
}

double queue_staleness(void *state, int64_t now)
{
    return (double)(now - queued_of(((struct list *)state)->next)->since + 1);
}

void segment_init(struct segment *segment, unsigned index)
{
    *segment = (struct segment){.index = index};
    list_init(&segment->queue);
}

void segment_append(struct segment *segment, struct item *item)
{
    struct queued *queued = (struct queued *)item;
    queued->segment = (uint8_t)segment->index;
    list_append(&segment->queue, &queued->link);
    segment->size += item->charge;
}

struct queued *segment_pop(struct segment *segment)
{
    struct queued *oldest = queued_of(list_pop(&segment->queue));
    segment->size -= oldest->item.charge;
    return oldest;
}

void segment_remove(void *state, struct item *item)
{
    ((struct segment *)state)[((struct queued *)item)->segment].size -= item->charge;
    queue_remove(state, item);
}
