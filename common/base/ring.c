#include "common/base/ring.h"

#include <stdbool.h>

#include "common/base/alloc.h"

/* Closes the gaps. A ring that would still be over three quarters full doubles. */
static void make_room(struct ring *ring)
{
    struct ring old = *ring;
    bool grows = old.count > (size_t)old.mask / 4 * 3;
    if (grows) {
        ring->mask = 2 * old.mask + 1;
        ring->slots = xcalloc((size_t)ring->mask + 1, sizeof(struct ring_node *));
    }
    ring->tail = old.head;
    for (uint32_t at = old.head; at != old.tail; at++) {
        struct ring_node *node = old.slots[at & old.mask];
        if (node) {
            node->position = ring->tail++;
            ring->slots[node->position & ring->mask] = node;
        }
    }
    if (grows)
        free(old.slots);
}

void ring_append(struct ring *ring, struct ring_node *node)
{
    if (!ring->slots) {
        ring->mask = 15;
        ring->slots = xcalloc(16, sizeof(struct ring_node *));
    }
    if (ring->tail - ring->head > ring->mask)
        make_room(ring);
    node->position = ring->tail++;
    ring->slots[node->position & ring->mask] = node;
    ring->count++;
}

void ring_remove(struct ring *ring, struct ring_node *node)
{
    ring->slots[node->position & ring->mask] = NULL;
    ring->count--;
}

struct ring_node *ring_pop(struct ring *ring)
{
    struct ring_node *oldest = NULL;
    while (!oldest)
        oldest = ring->slots[ring->head++ & ring->mask];
    ring->count--;
    /* The next to go are cold, and will be wanted soon. A node may end its element. */
    const char *coming = (const char *)ring->slots[(ring->head + 3) & ring->mask];
    if (coming) {
        __builtin_prefetch(coming);
        __builtin_prefetch(coming - 32);
    }
    return oldest;
}

void ring_release(struct ring *ring)
{
    free(ring->slots);
    *ring = (struct ring){0};
}
