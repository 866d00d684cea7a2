/* An intrusive min-heap whose elements can be re-ranked or removed. All zeros is an empty heap. */
#ifndef CACHEBED_HEAP_H
#define CACHEBED_HEAP_H
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct heap_node {
    uint32_t position;
};

struct rank {
    double value;
    uint64_t tie; /* decides between equal values */
};

/* The value is kept as an integer of the same order, which compares in a third of the time. */
struct heap_slot {
    uint64_t order, tie;
    struct heap_node *node;
};

struct heap {
    struct heap_slot *slots; /* slots[0] is the least */
    size_t count, capacity;
};

/* A rank's value must not be NaN. */
void heap_push(struct heap *heap, struct heap_node *node, struct rank rank);
void heap_update(struct heap *heap, struct heap_node *node, struct rank rank);
void heap_remove(struct heap *heap, struct heap_node *node);
/* Removes the least element of a heap that is not empty. */
struct heap_node *heap_pop(struct heap *heap);
/* Frees the slots, not the elements. */
void heap_release(struct heap *heap);

static inline struct rank heap_rank_at(const struct heap *heap, size_t position)
{
    uint64_t order = heap->slots[position].order;
    uint64_t bits = order >> 63 ? order ^ UINT64_C(1) << 63 : ~order;
    struct rank rank = {.tie = heap->slots[position].tie};
    memcpy(&rank.value, &bits, sizeof bits);
    return rank;
}

/* The least value in a heap that is not empty. */
static inline double heap_least(const struct heap *heap)
{
    return heap_rank_at(heap, 0).value;
}

static inline int rank_less(struct rank a, struct rank b)
{
    return a.value < b.value || (a.value == b.value && a.tie < b.tie);
}

#endif
