#include "proxyd/cache/policy/ranking.h"

void *ranking_create(size_t size, double (*priority)(const struct ranking *, const struct ranked *))
{
    struct ranking *ranking = xcalloc(1, size);
    ranking->priority = priority;
    return ranking;
}

static struct rank count_request(struct ranking *ranking, struct ranked *ranked)
{
    ranked->count++;
    return (struct rank){ranking->priority(ranking, ranked), ranking->requests++};
}

bool ranking_insert(void *state, struct item *item, int64_t now)
{
    struct ranking *ranking = state;
    struct ranked *ranked = (struct ranked *)item;
    heap_push(&ranking->heap, &ranked->node, count_request(ranking, ranked));
    return true;
}

void ranking_hit(void *state, struct item *item, int64_t now)
{
    struct ranking *ranking = state;
    struct ranked *ranked = (struct ranked *)item;
    heap_update(&ranking->heap, &ranked->node, count_request(ranking, ranked));
}

struct item *ranking_evict(void *state, int64_t now)
{
    struct ranking *ranking = state;
    ranking->floor = heap_least(&ranking->heap);
    return &CONTAINER_OF(heap_pop(&ranking->heap), struct ranked, node)->item;
}

void ranking_remove(void *state, struct item *item)
{
    heap_remove(&((struct ranking *)state)->heap, &((struct ranked *)item)->node);
}

void ranking_destroy(void *state)
{
    heap_release(&((struct ranking *)state)->heap);
}
