/* The one policy whose memory grows with every object that it has ever stored. */
#include "proxyd/cache/policy/ranking.h"

struct old_count {
    struct keyed keyed;
    uint64_t count;
};

struct perfect_lfu {
    struct ranking ranking;
    struct keymap gone;
};

static double priority(const struct ranking *ranking, const struct ranked *ranked)
{
    return (double)ranked->count;
}

static void *create(const struct settings *settings, uint64_t capacity)
{
    return ranking_create(sizeof(struct perfect_lfu), priority);
}

static void destroy(void *state)
{
    keymap_free_all(&((struct perfect_lfu *)state)->gone);
    ranking_destroy(state);
}

static bool admit(void *state, struct item *item, int64_t now)
{
    struct perfect_lfu *lfu = state;
    struct old_count *old = (struct old_count *)keymap_find(&lfu->gone, &item->keyed.key);
    if (old) {
        ((struct ranked *)item)->count = old->count;
        keymap_remove(&lfu->gone, &old->keyed);
        free(old);
    }
    return true;
}

static struct item *remember(struct perfect_lfu *lfu, struct item *item)
{
    struct old_count *old = NEW(struct old_count);
    *old = (struct old_count){{item->keyed.key}, ((struct ranked *)item)->count};
    keymap_add(&lfu->gone, &old->keyed);
    return item;
}

static struct item *evict(void *state, int64_t now)
{
    return remember(state, ranking_evict(state, now));
}

static void remove_item(void *state, struct item *item)
{
    ranking_remove(state, remember(state, item));
}

const struct policy perfect_lfu_policy = {
    .module = {"perfect-lfu", "LFU that never forgets a count, even after eviction."},
    .item_size = sizeof(struct ranked),
    .create = create,
    .destroy = destroy,
    .admit = admit,
    .evict = evict,
    .insert = ranking_insert,
    .hit = ranking_hit,
    .remove = remove_item,
};
