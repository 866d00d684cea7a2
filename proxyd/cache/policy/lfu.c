#include "proxyd/cache/policy/ranking.h"

static double priority(const struct ranking *ranking, const struct ranked *ranked)
{
    return (double)ranked->count;
}

static void *create(const struct settings *settings, uint64_t capacity)
{
    return ranking_create(sizeof(struct ranking), priority);
}

const struct policy lfu_policy = {
    .module = {"lfu", "Evicts the object with the fewest requests since it was stored."},
    .create = create,
    RANKING_CALLBACKS,
};
