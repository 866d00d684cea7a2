/* The Adaptive Replacement Cache (Megiddo and Modha), with lists measured by size as in
 * libCacheSim. Index 0 is T1 and B1, for objects seen once; 1 is T2 and B2. */
#include "proxyd/cache/policy/ghosts.h"
#include "proxyd/cache/policy/queue.h"

/* With equal sizes the rules keep the ghosts within twice the capacity. With unequal ones they do
 * not, so each ghost list also has this hard limit, in capacities. */
enum { GHOST_LIMIT = 8, NO_GHOST = -1 };

struct arc {
    struct segment cached[2];
    struct ghosts ghosts[2];
    uint64_t capacity, incoming;
    double target; /* the size that T1 should have */
    int found_in;  /* which ghost list had the incoming object */
};

static void *create(const struct settings *settings, uint64_t capacity)
{
    struct arc *arc = NEW(struct arc);
    arc->capacity = capacity;
    for (unsigned i = 0; i < 2; i++) {
        segment_init(&arc->cached[i], i);
        ghosts_init(&arc->ghosts[i]);
    }
    return arc;
}

static void destroy(void *state)
{
    ghosts_release(&((struct arc *)state)->ghosts[0]);
    ghosts_release(&((struct arc *)state)->ghosts[1]);
}

static bool admit(void *state, struct item *item, int64_t now)
{
    struct arc *arc = state;
    double once = (double)arc->ghosts[0].size, again = (double)arc->ghosts[1].size;
    arc->incoming = item->charge;
    arc->found_in = NO_GHOST;
    if (ghosts_take(&arc->ghosts[0], &item->keyed.key)) {
        arc->found_in = 0;
        arc->target = MIN((double)arc->capacity, arc->target + MAX(1, again / once));
    } else if (ghosts_take(&arc->ghosts[1], &item->keyed.key)) {
        arc->found_in = 1;
        arc->target = MAX(0, arc->target - MAX(1, once / again));
    }
    return true;
}

static struct item *replace(struct arc *arc)
{
    double size = (double)arc->cached[0].size;
    bool over = size > arc->target || (size == arc->target && arc->found_in == 1);
    int from =
        list_empty(&arc->cached[1].queue) || (!list_empty(&arc->cached[0].queue) && over) ? 0 : 1;
    struct item *victim = &segment_pop(&arc->cached[from])->item;
    ghosts_add(&arc->ghosts[from], victim, GHOST_LIMIT * arc->capacity);
    return victim;
}

static struct item *evict(void *state, int64_t now)
{
    struct arc *arc = state;
    uint64_t once = arc->cached[0].size + arc->ghosts[0].size;
    if (arc->found_in != NO_GHOST)
        return replace(arc);
    if (once + arc->incoming > arc->capacity) {
        if (!ghosts_drop_oldest(&arc->ghosts[0]))
            return &segment_pop(&arc->cached[0])->item;
    } else if (once + arc->cached[1].size + arc->ghosts[1].size >= 2 * arc->capacity) {
        ghosts_drop_oldest(&arc->ghosts[1]);
    }
    return replace(arc);
}

static bool insert(void *state, struct item *item, int64_t now)
{
    struct arc *arc = state;
    segment_append(&arc->cached[arc->found_in != NO_GHOST], item);
    return true;
}

static void hit(void *state, struct item *item, int64_t now)
{
    segment_remove(state, item);
    segment_append(&((struct arc *)state)->cached[1], item);
}

const struct policy arc_policy = {
    .module = {"arc", "Balances recency against frequency, learning from what it evicted."},
    .item_size = sizeof(struct queued),
    .create = create,
    .destroy = destroy,
    .admit = admit,
    .evict = evict,
    .insert = insert,
    .hit = hit,
    .remove = segment_remove,
};
