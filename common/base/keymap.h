/* An intrusive hash table of keys. All zeros is an empty table. */
#ifndef CACHEBED_KEYMAP_H
#define CACHEBED_KEYMAP_H
#include "common/base/key.h"

struct keyed {
    struct key key;
};

/* Open addressing. The tags lie apart and close together, so that a search for an absent key, or a
 * removal, touches no element: each would be a cache miss. */
struct keymap {
    uint32_t *tags; /* bits of the key; 0 for an empty place */
    struct keyed **elements;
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

static inline uint32_t keymap_tag(const struct key *key)
{
    return (uint32_t)key_half(key, 0) | UINT32_C(1) << 31;
}

static inline struct keyed *keymap_find(const struct keymap *map, const struct key *key)
{
    uint32_t tag = keymap_tag(key);
    for (size_t i = tag & map->mask; map->tags && map->tags[i]; i = (i + 1) & map->mask)
        if (map->tags[i] == tag && key_equal(&map->elements[i]->key, key))
            return map->elements[i];
    return NULL;
}

/* By key_short(). */
static inline struct keyed *keymap_find_short(const struct keymap *map, uint64_t number)
{
    uint32_t tag = (uint32_t)number | UINT32_C(1) << 31;
    for (size_t i = tag & map->mask; map->tags && map->tags[i]; i = (i + 1) & map->mask)
        if (map->tags[i] == tag && key_short(&map->elements[i]->key) == number)
            return map->elements[i];
    return NULL;
}

#endif
