#include "proxyd/cache/controller.h"
#include "proxyd/cache/policy/queue.h"

static void hit(void *state, struct item *item, int64_t now)
{
    queue_remove(state, item);
    queue_insert(state, item, now);
}

const struct policy lru_policy = {
    .module = {"lru", "Evicts the object whose last request is oldest.",
               SETTINGS(CONTROL_SETTINGS)},
    .item_size = sizeof(struct queued),
    .create = queue_create,
    .evict = queue_evict,
    .next_victim = queue_next_victim,
    .insert = queue_insert,
    .hit = hit,
    .remove = queue_remove,
    .staleness = queue_staleness,
};
