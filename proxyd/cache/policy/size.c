#include "proxyd/cache/policy/ranking.h"

static double priority(const struct ranking *ranking, const struct ranked *ranked)
{
    return -(double)ranked->item.object.size;
}

static void *create(const struct settings *settings, uint64_t capacity)
{
    return ranking_create(sizeof(struct ranking), priority);
}

const struct policy size_policy = {
    .module = {"size", "Evicts the largest object."},
    .create = create,
    RANKING_CALLBACKS,
};
