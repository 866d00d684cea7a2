#include "proxyd/cache/policy/queue.h"

static struct item *evict(void *state, int64_t now)
{
    struct list *queue = state;
    while (queued_of(queue->next)->marks) {
        queued_of(queue->next)->marks = 0;
        list_move_to_end(queue, queue->next);
    }
    return queue_evict(queue, now);
}

const struct policy clock_policy = {
    .module = {"clock", "FIFO, but an object that was hit goes round once more."},
    .item_size = sizeof(struct queued),
    .create = queue_create,
    .evict = evict,
    .insert = queue_insert,
    .hit = queue_mark,
    .remove = queue_remove,
};
