#include "proxyd/cache/policy/ranking.h"

static double priority(const struct ranking *ranking, const struct ranked *ranked)
{
    return ranking->floor + (double)ranked->count;
}

static void *create(const struct settings *settings, uint64_t capacity)
{
    return ranking_create(sizeof(struct ranking), priority);
}

const struct policy lfu_da_policy = {
    .module = {"lfu-da",
               "LFU with dynamic aging: each eviction raises the floor for later counts."},
    .create = create,
    RANKING_CALLBACKS,
};
