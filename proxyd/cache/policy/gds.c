/* GreedyDual-Size (the thesis, 2.2.1) with a cost of one for every miss, scaled as in gdsf.c. */
#include "proxyd/cache/policy/ranking.h"

static double priority(const struct ranking *ranking, const struct ranked *ranked)
{
    return ranking->floor + 1e6 / (double)MAX(ranked->item.charge, 1);
}

static void *create(const struct settings *settings, uint64_t capacity)
{
    return ranking_create(sizeof(struct ranking), priority);
}

static const char *caveat(const struct settings *settings)
{
    return capacity_of(settings).by_bytes
               ? NULL
               : "cache.objects ignores sizes, and gds is then lru: set cache.bytes.";
}

const struct policy gds_policy = {
    .module = {"gds", "GreedyDual-Size: ages like lru, and keeps small objects longer."},
    .create = create,
    .caveat = caveat,
    RANKING_CALLBACKS,
};
