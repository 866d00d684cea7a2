/* Many small objects of one size, without the word that malloc() adds to each. Its memory goes back
 * only with the whole pool. */
#ifndef CACHEBED_POOL_H
#define CACHEBED_POOL_H
#include <stddef.h>

/* Start with {size}, a multiple of 8. */
struct pool {
    size_t size;
    void *spare, *blocks; /* each begins with a pointer to the next */
    char *fresh, *end;    /* of the newest block */
    size_t bytes;         /* of all blocks */
};

void *pool_take(struct pool *pool);
void pool_give(struct pool *pool, void *object);
void pool_release(struct pool *pool);

#endif
