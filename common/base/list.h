/* An intrusive ring. The head is a `struct list` too; elements run from oldest to newest. */
#ifndef CACHEBED_LIST_H
#define CACHEBED_LIST_H
#include <stdbool.h>

#include "common/base/alloc.h"

struct list {
    struct list *next, *previous;
};

/* The body may remove `at`. */
#define LIST_EACH(at, head) \
    for (struct list *at = (head)->next, *at##_next = at->next; at != (head); \
         at = at##_next, at##_next = at->next)

static inline void list_init(struct list *head)
{
    head->next = head->previous = head;
}

static inline bool list_empty(const struct list *head)
{
    return head->next == head;
}

static inline void list_append(struct list *head, struct list *element)
{
    element->next = head;
    element->previous = head->previous;
    head->previous->next = element;
    head->previous = element;
}

/* Leaves the element a ring of its own, so removing it again is harmless. */
static inline void list_remove(struct list *element)
{
    element->previous->next = element->next;
    element->next->previous = element->previous;
    list_init(element);
}

static inline void list_move_to_end(struct list *head, struct list *element)
{
    list_remove(element);
    list_append(head, element);
}

/* Removes and returns the oldest element of a list that is not empty. */
static inline struct list *list_pop(struct list *head)
{
    struct list *oldest = head->next;
    head->next = oldest->next;
    head->next->previous = head;
    list_init(oldest);
    return oldest;
}

#endif
