/* LRU stack distances in one pass (Mattson): how many distinct objects were asked for since an
 * object's last request. Each object holds a slot; slots are handed out in order of time. */
#ifndef CACHEBED_DISTANCES_H
#define CACHEBED_DISTANCES_H
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zeros is full: renumber it first. */
struct distances {
    uint64_t *held; /* a bit for each slot */
    uint32_t *sums; /* a Fenwick tree over the words of `held` */
    size_t words;
    uint32_t next, count;
};

static inline bool distances_full(const struct distances *distances)
{
    return distances->next == distances->words * 64;
}

uint32_t distances_take(struct distances *distances);
/* Gives a slot back, and returns how many newer ones are held. */
uint32_t distances_give_back(struct distances *distances, uint32_t slot);
/* To make room: replace every held slot by its distances_rank(), then call distances_renumber(). */
uint32_t distances_rank(const struct distances *distances, uint32_t slot);
void distances_renumber(struct distances *distances);
void distances_release(struct distances *distances);

#endif
