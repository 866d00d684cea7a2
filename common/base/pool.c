#include "common/base/pool.h"

#include "common/base/alloc.h"

enum { OBJECTS_A_BLOCK = 512 };

void *pool_take(struct pool *pool)
{
    void **spare = pool->spare;
    if (spare) {
        pool->spare = *spare;
        return spare;
    }
    if (pool->fresh == pool->end) {
        void **block = xmalloc(sizeof *block + OBJECTS_A_BLOCK * pool->size);
        *block = pool->blocks;
        pool->blocks = block;
        pool->fresh = (char *)(block + 1);
        pool->end = pool->fresh + OBJECTS_A_BLOCK * pool->size;
    }
    pool->fresh += pool->size;
    return pool->fresh - pool->size;
}

void pool_give(struct pool *pool, void *object)
{
    *(void **)object = pool->spare;
    pool->spare = object;
}

void pool_release(struct pool *pool)
{
    for (void **block; (block = pool->blocks); free(block))
        pool->blocks = *block;
}
