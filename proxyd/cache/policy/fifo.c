#include "proxyd/cache/controller.h"
#include "proxyd/cache/policy/queue.h"

const struct policy fifo_policy = {
    .module = {"fifo", "Evicts the object that was stored first; hits change nothing.",
               SETTINGS(CONTROL_SETTINGS)},
    .item_size = sizeof(struct queued),
    .create = queue_create,
    .evict = queue_evict,
    .next_victim = queue_next_victim,
    .insert = queue_insert,
    .remove = queue_remove,
    .staleness = queue_staleness,
};
