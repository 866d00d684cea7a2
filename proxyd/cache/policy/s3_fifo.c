/* S3-FIFO (Yang, Zhang, Qiu, Yue and Rashmi), with libCacheSim's shares and thresholds. */
#include "proxyd/cache/policy/ghosts.h"
#include "proxyd/cache/policy/queue.h"

enum { SMALL, MAIN };

struct s3_fifo {
    struct segment queues[2];
    struct ghosts ghosts;
    uint64_t small_share, main_share, ghost_share;
    bool was_ghost; /* the incoming object */
};

static void *create(const struct settings *settings, uint64_t capacity)
{
    struct s3_fifo *s3 = NEW(struct s3_fifo);
    segment_init(&s3->queues[SMALL], SMALL);
    segment_init(&s3->queues[MAIN], MAIN);
    ghosts_init(&s3->ghosts);
    s3->small_share = capacity / 10;
    s3->main_share = capacity - s3->small_share;
    s3->ghost_share = capacity * 9 / 10;
    return s3;
}

static void destroy(void *state)
{
    ghosts_release(&((struct s3_fifo *)state)->ghosts);
}

/* Nothing as large as the small queue is let in. Below 20 objects that would be everything. */
static bool limits_size(const struct s3_fifo *s3)
{
    return s3->small_share > 1;
}

static bool admit(void *state, struct item *item, int64_t now)
{
    struct s3_fifo *s3 = state;
    s3->was_ghost = ghosts_take(&s3->ghosts, &item->keyed.key);
    return !limits_size(s3) || item->charge <= s3->small_share;
}

/* NULL if all of the small queue moved to the main one. */
static struct item *evict_small(struct s3_fifo *s3)
{
    while (!list_empty(&s3->queues[SMALL].queue)) {
        struct queued *oldest = segment_pop(&s3->queues[SMALL]);
        if (oldest->marks < 2) {
            ghosts_add(&s3->ghosts, &oldest->item, s3->ghost_share);
            return &oldest->item;
        }
        oldest->marks = 0;
        segment_append(&s3->queues[MAIN], &oldest->item);
    }
    return NULL;
}

static struct item *evict(void *state, int64_t now)
{
    struct s3_fifo *s3 = state;
    struct item *victim = s3->queues[MAIN].size > s3->main_share ? NULL : evict_small(s3);
    while (!victim) {
        struct queued *oldest = segment_pop(&s3->queues[MAIN]);
        if (oldest->marks--)
            segment_append(&s3->queues[MAIN], &oldest->item);
        else
            victim = &oldest->item;
    }
    return victim;
}

static bool insert(void *state, struct item *item, int64_t now)
{
    struct s3_fifo *s3 = state;
    if (limits_size(s3) && !s3->was_ghost && item->charge == s3->small_share)
        return false;
    segment_append(&s3->queues[s3->was_ghost ? MAIN : SMALL], item);
    return true;
}

static void hit(void *state, struct item *item, int64_t now)
{
    struct queued *queued = (struct queued *)item;
    queued->marks = (uint8_t)MIN(queued->marks + 1, 3);
}

const struct policy s3_fifo_policy = {
    .module = {"s3-fifo", "A small queue sifts out objects seen once before the main one."},
    .item_size = sizeof(struct queued),
    .create = create,
    .destroy = destroy,
    .admit = admit,
    .evict = evict,
    .insert = insert,
    .hit = hit,
    .remove = segment_remove,
};
