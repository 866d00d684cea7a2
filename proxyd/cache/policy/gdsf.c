/* The factor and the order of the arithmetic are libCacheSim's, so that ties fall alike. */
#include "proxyd/cache/policy/ranking.h"

static double priority(const struct ranking *ranking, const struct ranked *ranked)
{
    return ranking->floor + (double)ranked->count * 1e6 / (double)MAX(ranked->item.charge, 1);
}

static void *create(const struct settings *settings, uint64_t capacity)
{
    return ranking_create(sizeof(struct ranking), priority);
}

const struct policy gdsf_policy = {
    .module = {"gdsf", "Greedy-Dual-Size-Frequency: lfu-da with counts divided by size."},
    .create = create,
    RANKING_CALLBACKS,
};
