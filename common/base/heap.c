#include "common/base/heap.h"

#include "common/base/alloc.h"

enum { FAN_OUT = 4 }; /* half the levels of a binary heap, with siblings side by side in memory */

static void place(struct heap *heap, size_t at, struct heap_slot slot)
{
    heap->slots[at] = slot;
    slot.node->position = (uint32_t)at;
}

static void settle(struct heap *heap, size_t at, struct heap_slot slot)
{
    while (at && rank_less(slot.rank, heap->slots[(at - 1) / FAN_OUT].rank)) {
        place(heap, at, heap->slots[(at - 1) / FAN_OUT]);
        at = (at - 1) / FAN_OUT;
    }
    for (size_t first; (first = at * FAN_OUT + 1) < heap->count;) {
        size_t least = first, end = MIN(first + FAN_OUT, heap->count);
        for (size_t child = first + 1; child < end; child++)
            least += (child - least) *
                     (size_t)rank_less(heap->slots[child].rank, heap->slots[least].rank);
        if (!rank_less(heap->slots[least].rank, slot.rank))
            break;
        place(heap, at, heap->slots[least]);
        at = least;
    }
    place(heap, at, slot);
}

void heap_push(struct heap *heap, struct heap_node *node, struct rank rank)
{
    if (heap->count == heap->capacity) {
        heap->capacity = MAX(16, heap->capacity * 2);
        heap->slots = xrealloc(heap->slots, heap->capacity * sizeof *heap->slots);
    }
    settle(heap, heap->count++, (struct heap_slot){rank, node});
}

void heap_update(struct heap *heap, struct heap_node *node, struct rank rank)
{
    settle(heap, node->position, (struct heap_slot){rank, node});
}

void heap_remove(struct heap *heap, struct heap_node *node)
{
    if (node->position != --heap->count)
        settle(heap, node->position, heap->slots[heap->count]);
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
