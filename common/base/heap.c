#include "common/base/heap.h"

#include "common/base/alloc.h"

enum { FAN_OUT = 4 }; /* half the levels of a binary heap, with siblings side by side in memory */

static struct heap_slot slot_of(struct heap_node *node, struct rank rank)
{
    double value = rank.value + 0.0; /* -0 becomes 0 */
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (struct heap_slot){bits >> 63 ? ~bits : bits ^ UINT64_C(1) << 63, rank.tie, node};
}

/* No branches: which child is the least cannot be predicted. Only NaN's order could overflow. */
static inline size_t goes_before(const struct heap_slot *a, const struct heap_slot *b)
{
    return a->order < b->order + (a->tie < b->tie);
}

static inline void place(struct heap_slot *slots, size_t at, struct heap_slot slot)
{
    slots[at] = slot;
    slot.node->position = (uint32_t)at;
}

static inline void rise(struct heap_slot *slots, size_t at, struct heap_slot slot)
{
    for (; at && goes_before(&slot, &slots[(at - 1) / FAN_OUT]); at = (at - 1) / FAN_OUT)
        place(slots, at, slots[(at - 1) / FAN_OUT]);
    place(slots, at, slot);
}

static inline size_t least_of(const struct heap_slot *children, size_t count)
{
    if (count >= FAN_OUT) { /* in pairs, so that two comparisons run side by side */
        size_t left = goes_before(&children[1], &children[0]);
        size_t right = 2 + goes_before(&children[3], &children[2]);
        return left ^ ((left ^ right) & -goes_before(&children[right], &children[left]));
    }
    size_t least = 0;
    for (size_t child = 1; child < count; child++)
        least = goes_before(&children[child], &children[least]) ? child : least;
    return least;
}

static void settle(struct heap *heap, size_t at, uint64_t order, uint64_t tie,
                   struct heap_node *node)
{
    struct heap_slot *slots = heap->slots, slot = {order, tie, node};
    for (size_t first, count = heap->count; (first = at * FAN_OUT + 1) < count;) {
        size_t least = first + least_of(&slots[first], count - first);
        if (!goes_before(&slots[least], &slot))
            break;
        place(slots, at, slots[least]);
        at = least;
    }
    rise(slots, at, slot);
}

void heap_push(struct heap *heap, struct heap_node *node, struct rank rank)
{
    struct heap_slot slot = slot_of(node, rank);
    if (heap->count == heap->capacity) {
        heap->capacity = MAX(16, heap->capacity * 2);
        heap->slots = xrealloc(heap->slots, heap->capacity * sizeof *heap->slots);
    }
    rise(heap->slots, heap->count++, slot);
}

void heap_update(struct heap *heap, struct heap_node *node, struct rank rank)
{
    struct heap_slot slot = slot_of(node, rank);
    settle(heap, node->position, slot.order, slot.tie, node);
}

void heap_remove(struct heap *heap, struct heap_node *node)
{
    const struct heap_slot *last = &heap->slots[--heap->count];
    if (node != last->node)
        settle(heap, node->position, last->order, last->tie, last->node);
}

struct heap_node *heap_pop(struct heap *heap)
{
    struct heap_node *least = heap->slots[0].node;
    heap_remove(heap, least);
    return least;
}

void heap_release(struct heap *heap)
{
    free(heap->slots);
    *heap = (struct heap){0};
}
