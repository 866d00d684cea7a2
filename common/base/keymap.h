/* An intrusive hash table of keys. All zeros is an empty table. */
#ifndef CACHEBED_KEYMAP_H
#define CACHEBED_KEYMAP_H
#include "common/base/key.h"

struct keyed {
    struct key key;
    struct keyed *next;
};

struct keymap {
    struct keyed **buckets;
    size_t count, mask;
};

/* The same key may be added more than once. */
void keymap_add(struct keymap *map, struct keyed *element);
void keymap_remove(struct keymap *map, struct keyed *element);
/* Visits every element, in no set order. `visit` may free its element but not change the table. */
void keymap_each(const struct keymap *map, void (*visit)(struct keyed *, void *), void *context);
/* Frees the table, not the elements. */
void keymap_release(struct keymap *map);
/* Frees the table and the elements, each an allocation that begins with its `struct keyed`. */
void keymap_free_all(struct keymap *map);

static inline struct keyed *keymap_find(const struct keymap *map, const struct key *key)
{
    struct keyed *element = map->buckets ? map->buckets[key_half(key, 0) & map->mask] : NULL;
    while (element && !key_equal(&element->key, key))
        element = element->next;
    return element;
}

#endif
