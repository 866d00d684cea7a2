#include "proxyd/cache/policy/ghosts.h"

struct ghost {
    struct keyed keyed;
    struct list link;
    uint64_t charge;
};

void ghosts_init(struct ghosts *ghosts)
{
    *ghosts = (struct ghosts){0};
    list_init(&ghosts->order);
}

void ghosts_release(struct ghosts *ghosts)
{
    keymap_free_all(&ghosts->map);
}

bool ghosts_take(struct ghosts *ghosts, const struct key *key)
{
    struct ghost *ghost = (struct ghost *)keymap_find(&ghosts->map, key);
    if (!ghost)
        return false;
    keymap_remove(&ghosts->map, &ghost->keyed);
    list_remove(&ghost->link);
    ghosts->size -= ghost->charge;
    free(ghost);
    return true;
}

bool ghosts_drop_oldest(struct ghosts *ghosts)
{
    return !list_empty(&ghosts->order) &&
           ghosts_take(ghosts, &CONTAINER_OF(ghosts->order.next, struct ghost, link)->keyed.key);
}

void ghosts_add(struct ghosts *ghosts, const struct item *item, uint64_t limit)
{
    struct ghost *ghost = NEW(struct ghost);
    ghost->keyed.key = item->keyed.key;
    ghost->charge = MAX(item->charge, 1); /* or empty objects could pile up without bound */
    keymap_add(&ghosts->map, &ghost->keyed);
    list_append(&ghosts->order, &ghost->link);
    ghosts->size += ghost->charge;
    while (ghosts->size > limit)
        ghosts_drop_oldest(ghosts);
}
