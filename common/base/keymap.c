#include "common/base/keymap.h"

#include "common/base/alloc.h"

static struct keyed **bucket_of(const struct keymap *map, const struct keyed *element)
{
    return &map->buckets[key_half(&element->key, 0) & map->mask];
}

static void link_in(struct keyed *element, void *map)
{
    struct keyed **bucket = bucket_of(map, element);
    element->next = *bucket;
    *bucket = element;
}

void keymap_add(struct keymap *map, struct keyed *element)
{
    if (!map->buckets || map->count > map->mask) {
        size_t size = map->buckets ? (map->mask + 1) * 2 : 16;
        struct keymap larger = {xcalloc(size, sizeof(struct keyed *)), map->count, size - 1};
        keymap_each(map, link_in, &larger);
        free(map->buckets);
        *map = larger;
    }
    link_in(element, map);
    map->count++;
}

void keymap_remove(struct keymap *map, struct keyed *element)
{
    struct keyed **at = bucket_of(map, element);
    while (*at != element)
        at = &(*at)->next;
    *at = element->next;
    map->count--;
}

void keymap_each(const struct keymap *map, void (*visit)(struct keyed *, void *), void *context)
{
    for (size_t i = 0; map->buckets && i <= map->mask; i++)
        for (struct keyed *element = map->buckets[i], *next; element; element = next) {
            next = element->next;
            visit(element, context);
        }
}

void keymap_release(struct keymap *map)
{
    free(map->buckets);
    *map = (struct keymap){0};
}

static void free_element(struct keyed *element, void *context)
{
    free(element);
}

void keymap_free_all(struct keymap *map)
{
    keymap_each(map, free_element, NULL);
    keymap_release(map);
}
