/* A queue that elements can leave from anywhere. Unlike a list it takes four bytes of each, and
 * touches no neighbour. All zeros is an empty ring. */
#ifndef CACHEBED_RING_H
#define CACHEBED_RING_H
#include <stddef.h>
#include <stdint.h>

struct ring_node {
    uint32_t position;
};

struct ring {
    struct ring_node **slots;  /* NULL where an element has left */
    uint32_t head, tail, mask; /* positions count on, and wrap */
    size_t count;
};

void ring_append(struct ring *ring, struct ring_node *node);
void ring_remove(struct ring *ring, struct ring_node *node);
/* Removes the oldest element of a ring that is not empty. */
struct ring_node *ring_pop(struct ring *ring);
/* Frees the slots, not the elements. */
void ring_release(struct ring *ring);

/* The next to be popped, unless a removed one stood before it; or NULL. */
static inline struct ring_node *ring_peek(const struct ring *ring)
{
    return ring->count ? ring->slots[ring->head & ring->mask] : NULL;
}

#endif
