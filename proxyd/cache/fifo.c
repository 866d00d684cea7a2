#include "proxyd/cache/queue.h"

const struct policy fifo_policy = {
    .module = {"fifo", "Evicts the object that was stored first; hits change nothing."},
    .item_size = sizeof(struct queued),
    .create = queue_create,
    .evict = queue_evict,
    .insert = queue_insert,
    .remove = queue_remove,
};
