/* An intrusive min-heap whose elements can be re-ranked or removed. All zeros is an empty heap. */
#ifndef CACHEBED_HEAP_H
#define CACHEBED_HEAP_H
#include <stddef.h>
#include <stdint.h>

struct heap_node {
    uint32_t position;
};

struct rank {
    double value;
    uint64_t tie; /* decides between equal values */
};

struct heap_slot {
    struct rank rank;
    struct heap_node *node;
};

struct heap {
    struct heap_slot *slots; /* slots[0] is the least */
    size_t count, capacity;
};

void heap_push(struct heap *heap, struct heap_node *node, struct rank rank);
void heap_update(struct heap *heap, struct heap_node *node, struct rank rank);
void heap_remove(struct heap *heap, struct heap_node *node);
/* Removes the least element of a heap that is not empty. */
struct heap_node *heap_pop(struct heap *heap);
/* Frees the slots, not the elements. */
void heap_release(struct heap *heap);

static inline int rank_less(struct rank a, struct rank b)
{
    /* No branches: which child is the least cannot be predicted. */
    return (a.value < b.value) | ((a.value == b.value) & (a.tie < b.tie));
}

#endif
