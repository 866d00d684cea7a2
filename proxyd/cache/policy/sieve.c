/* SIEVE (Zhang, Yang, Yue, Vigfusson and Rashmi). */
#include "proxyd/cache/policy/queue.h"

struct sieve {
    struct list queue;
    struct list *hand; /* on the queue's head, it means the oldest object */
};

static void *create(const struct settings *settings, uint64_t capacity)
{
    struct sieve *sieve = NEW(struct sieve);
    list_init(&sieve->queue);
    sieve->hand = &sieve->queue;
    return sieve;
}

static void remove_item(void *state, struct item *item)
{
    struct sieve *sieve = state;
    if (sieve->hand == &((struct queued *)item)->link)
        sieve->hand = sieve->hand->next;
    queue_remove(state, item);
}

static struct item *evict(void *state, int64_t now)
{
    struct sieve *sieve = state;
    for (; sieve->hand == &sieve->queue || queued_of(sieve->hand)->marks;
         sieve->hand = sieve->hand->next)
        if (sieve->hand != &sieve->queue)
            queued_of(sieve->hand)->marks = 0;
    struct item *victim = &queued_of(sieve->hand)->item;
    remove_item(state, victim);
    return victim;
}

const struct policy sieve_policy = {
    .module = {"sieve", "A hand sweeps from old to new, sparing once each object that was hit."},
    .item_size = sizeof(struct queued),
    .create = create,
    .evict = evict,
    .insert = queue_insert,
    .hit = queue_mark,
    .remove = remove_item,
};
