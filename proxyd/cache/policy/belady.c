/* Belady's MIN. Each request says when its object is next asked for, anywhere in the cluster, so it
 * is right only in a cache that gets all requests for its objects. */
#include "proxyd/cache/policy/ranking.h"

struct belady {
    struct ranking ranking;
    uint64_t next_use; /* of the present request */
};

static double priority(const struct ranking *ranking, const struct ranked *ranked)
{
    double own = -(double)((const struct belady *)ranking)->next_use;
    /* Requests for one object may overtake each other, and the last knows best. */
    return ranked->count > 1 ? MIN(own, heap_rank_at(&ranking->heap, ranked->node.position).value)
                             : own;
}

static void *create(const struct settings *settings, uint64_t capacity)
{
    return ranking_create(sizeof(struct belady), priority);
}

static void foresee(void *state, uint64_t next_use)
{
    ((struct belady *)state)->next_use = next_use;
}

static const char *caveat(const struct settings *settings)
{
    return capacity_of(settings).by_bytes
               ? "belady ignores sizes, so under cache.bytes it is no optimum: a policy that "
                 "favours small objects can get more hits."
               : NULL;
}

const struct policy belady_policy = {
    .module = {"belady", "Evicts the object whose next request is furthest away: the optimum."},
    .create = create,
    .foresee = foresee,
    .caveat = caveat,
    RANKING_CALLBACKS,
};
