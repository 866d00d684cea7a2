/* 2Q (Johnson and Shasha), with libCacheSim's shares. */
#include "proxyd/cache/policy/ghosts.h"
#include "proxyd/cache/policy/queue.h"

enum { IN, MAIN };

struct two_q {
    struct segment queues[2];
    struct ghosts ghosts;
    uint64_t in_share, main_share, ghost_share;
    bool was_ghost; /* the incoming object */
};

static void *create(const struct settings *settings, uint64_t capacity)
{
    struct two_q *q = NEW(struct two_q);
    segment_init(&q->queues[IN], IN);
    segment_init(&q->queues[MAIN], MAIN);
    ghosts_init(&q->ghosts);
    q->in_share = MAX(1, capacity / 4);
    q->main_share = MAX(1, capacity - capacity / 4);
    q->ghost_share = capacity / 2;
    return q;
}

static void destroy(void *state)
{
    ghosts_release(&((struct two_q *)state)->ghosts);
}

static bool admit(void *state, struct item *item, int64_t now)
{
    struct two_q *q = state;
    q->was_ghost = ghosts_take(&q->ghosts, &item->keyed.key);
    return item->charge <= q->in_share;
}

static struct item *evict(void *state, int64_t now)
{
    struct two_q *q = state;
    if (q->queues[IN].size <= q->in_share && !list_empty(&q->queues[MAIN].queue))
        return &segment_pop(&q->queues[MAIN])->item;
    struct item *victim = &segment_pop(&q->queues[IN])->item;
    ghosts_add(&q->ghosts, victim, q->ghost_share);
    return victim;
}

static bool insert(void *state, struct item *item, int64_t now)
{
    struct two_q *q = state;
    segment_append(&q->queues[q->was_ghost ? MAIN : IN], item);
    return true;
}

static struct item *surplus(void *state)
{
    struct two_q *q = state;
    return q->queues[MAIN].size > q->main_share ? &segment_pop(&q->queues[MAIN])->item : NULL;
}

static void hit(void *state, struct item *item, int64_t now)
{
    struct queued *queued = (struct queued *)item;
    if (queued->segment == MAIN)
        list_move_to_end(&((struct two_q *)state)->queues[MAIN].queue, &queued->link);
}

const struct policy two_q_policy = {
    .module = {"2q", "An object enters the main LRU list only if it returns soon after eviction."},
    .item_size = sizeof(struct queued),
    .create = create,
    .destroy = destroy,
    .admit = admit,
    .evict = evict,
    .insert = insert,
    .hit = hit,
    .surplus = surplus,
    .remove = segment_remove,
};
