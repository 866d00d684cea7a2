#include "proxyd/cache/policy/ladder.h"

void ladder_init(struct ladder *ladder, uint64_t capacity, const double *parts, unsigned rungs)
{
    ladder->rungs = rungs;
    for (unsigned i = 0; i <= LADDER_DOOMED; i++)
        segment_init(&ladder->segments[i], i);
    for (unsigned i = 0; i < rungs; i++)
        ladder->shares[i] = MAX(1, (uint64_t)((double)capacity * parts[i] + 1e-6));
}

struct item *ladder_victim(struct ladder *ladder)
{
    for (unsigned i = 0; i < ladder->rungs; i++)
        if (!list_empty(&ladder->segments[i].queue))
            return &queued_of(ladder->segments[i].queue.next)->item;
    return NULL;
}

bool ladder_insert(void *state, struct item *item, int64_t now)
{
    struct ladder *ladder = state;
    unsigned rung = 0;
    while (rung < ladder->rungs &&
           ladder->segments[rung].size + item->charge > ladder->shares[rung])
        rung++;
    segment_append(&ladder->segments[rung < ladder->rungs ? rung : 0], item);
    return true;
}

void ladder_hit(void *state, struct item *item, int64_t now)
{
    struct ladder *ladder = state;
    unsigned from = ((struct queued *)item)->segment, rung = MIN(from + 1, ladder->rungs - 1);
    segment_remove(ladder, item);
    segment_append(&ladder->segments[rung], item);
    /* A rung is trimmed only if something has joined it. */
    for (bool joined = rung != from; joined; rung--) {
        struct segment *segment = &ladder->segments[rung];
        joined = rung && segment->size > ladder->shares[rung];
        while (segment->size > ladder->shares[rung] &&
               (rung || &queued_of(segment->queue.next)->item != item))
            segment_append(&ladder->segments[rung ? rung - 1 : LADDER_DOOMED],
                           &segment_pop(segment)->item);
    }
}

struct item *ladder_surplus(void *state)
{
    struct segment *doomed = &((struct ladder *)state)->segments[LADDER_DOOMED];
    return list_empty(&doomed->queue) ? NULL : &segment_pop(doomed)->item;
}
