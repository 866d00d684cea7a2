#include "common/base/keymap.h"

#include "common/base/alloc.h"

static void place(struct keymap *map, uint32_t tag, struct keyed *element)
{
    size_t i = tag & map->mask;
    while (map->tags[i])
        i = (i + 1) & map->mask;
    map->tags[i] = tag;
    map->elements[i] = element;
    map->count++;
}

void keymap_add(struct keymap *map, struct keyed *element)
{
    if (map->count >= map->mask / 8 * 5) {
        struct keymap old = *map;
        size_t size = old.tags ? (old.mask + 1) * 2 : 16;
        *map = (struct keymap){xcalloc(size, sizeof(uint32_t)),
                               xcalloc(size, sizeof(struct keyed *)), 0, size - 1};
        for (size_t i = 0; old.tags && i <= old.mask; i++)
            if (old.tags[i])
                place(map, old.tags[i], old.elements[i]);
        keymap_release(&old);
    }
    place(map, keymap_tag(&element->key), element);
}

/* Those after the hole move up if their search passes it, so no tombstones are needed. */
void keymap_remove(struct keymap *map, struct keyed *element)
{
    uint32_t tag = keymap_tag(&element->key);
    size_t hole = tag & map->mask;
    while (map->tags[hole] != tag || map->elements[hole] != element)
        hole = (hole + 1) & map->mask;
    for (size_t i = (hole + 1) & map->mask; map->tags[i]; i = (i + 1) & map->mask)
        if (((i - map->tags[i]) & map->mask) >= ((i - hole) & map->mask)) {
            map->tags[hole] = map->tags[i];
            map->elements[hole] = map->elements[i];
            hole = i;
        }
    map->tags[hole] = 0;
    map->count--;
}

void keymap_each(const struct keymap *map, void (*visit)(struct keyed *, void *), void *context)
{
    for (size_t i = 0; map->tags && i <= map->mask; i++)
        if (map->tags[i])
            visit(map->elements[i], context);
}

void keymap_release(struct keymap *map)
{
    free(map->tags);
    free(map->elements);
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
