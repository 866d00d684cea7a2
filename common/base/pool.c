#include "common/base/pool.h"

#include "common/base/alloc.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size)
#define ASAN_UNPOISON_MEMORY_REGION(start, size)
#endif

enum {
    HEAD = 64, /* of a block: it points to the block before, and keeps the objects aligned */
    SMALL_BLOCK = 8 << 10,
    SMALL_IN_ALL = 512 << 10, /* beyond this a pool takes huge pages */
};

static void add_block(struct pool *pool)
{
    size_t size = pool->bytes < SMALL_IN_ALL ? MAX(SMALL_BLOCK, HEAD + pool->size) : HUGE_PAGE;
    void **block = xmalloc_table(size);
    *block = pool->blocks;
    pool->blocks = block;
    pool->bytes += size;
    pool->fresh = (char *)block + HEAD;
    pool->end = pool->fresh + (size - HEAD) / pool->size * pool->size;
}

void *pool_take(struct pool *pool)
{
    void **spare = pool->spare;
    if (spare) {
        ASAN_UNPOISON_MEMORY_REGION(spare, pool->size);
        pool->spare = *spare;
        return spare;
    }
    if (pool->fresh == pool->end)
        add_block(pool);
    pool->fresh += pool->size;
    return pool->fresh - pool->size;
}

void pool_give(struct pool *pool, void *object)
{
    *(void **)object = pool->spare;
    pool->spare = object;
    ASAN_POISON_MEMORY_REGION(object, pool->size);
}

void pool_release(struct pool *pool)
{
    for (void **block; (block = pool->blocks); free(block))
        pool->blocks = *block;
}
