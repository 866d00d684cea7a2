/* The keys of evicted objects, oldest first, with what each had taken of the capacity. */
#ifndef CACHEBED_GHOSTS_H
#define CACHEBED_GHOSTS_H
#include "common/base/list.h"
#include "proxyd/cache/policy.h"

struct ghosts {
    struct keymap map;
    struct list order;
    uint64_t size;
};

void ghosts_init(struct ghosts *ghosts);
void ghosts_release(struct ghosts *ghosts);
/* Then drops the oldest until the size is within `limit`. */
void ghosts_add(struct ghosts *ghosts, const struct item *item, uint64_t limit);
/* Both return whether there was one to remove. */
bool ghosts_take(struct ghosts *ghosts, const struct key *key);
bool ghosts_drop_oldest(struct ghosts *ghosts);

#endif
