#include "coordinator/sim/agenda.h"

#include "common/base/alloc.h"

#include <stdbool.h>

/* The wheel spans a quarter of a second, which is more than most messages take. */
enum { TICK = 64, LONGEST_SEARCH = 4 };

static uint64_t tick_of(const struct appointment *appointment)
{
    return (uint64_t)(int64_t)MIN(appointment->rank.value, 0x1p62) / TICK;
}

static bool add_to_wheel(struct agenda *agenda, struct appointment *appointment)
{
    uint64_t tick = tick_of(appointment), list = tick % AGENDA_LISTS;
    if (tick - agenda->start >= AGENDA_LISTS)
        return false;
    struct appointment **at = &agenda->lists[list];
    for (int steps = 0; *at && rank_less((*at)->rank, appointment->rank); at = &(*at)->later)
        if (++steps == LONGEST_SEARCH)
            return false;
    appointment->later = *at;
    *at = appointment;
    agenda->used[list / 64] |= UINT64_C(1) << list % 64;
    agenda->used_words |= UINT64_C(1) << list / 64;
    return true;
}

void agenda_add(struct agenda *agenda, struct appointment *appointment)
{
    if (!agenda->lists)
        agenda->lists = xcalloc(AGENDA_LISTS, sizeof(struct appointment *));
    if (!add_to_wheel(agenda, appointment))
        heap_push(&agenda->others, &appointment->node, appointment->rank);
    if (!agenda->count++ || rank_less(appointment->rank, agenda->first->rank))
        agenda->first = appointment;
}

static struct appointment *first_in_wheel(const struct agenda *agenda)
{
    if (!agenda->used_words)
        return NULL;
    unsigned start = agenda->start % AGENDA_LISTS, word = start / 64;
    uint64_t bits = agenda->used[word] & UINT64_MAX << start % 64;
    if (!bits) {
        uint64_t after = agenda->used_words & (UINT64_MAX - 1) << word;
        word = (unsigned)__builtin_ctzll(after ? after : agenda->used_words);
        bits = agenda->used[word];
    }
    return agenda->lists[word * 64 + (unsigned)__builtin_ctzll(bits)];
}

struct appointment *agenda_take(struct agenda *agenda)
{
    struct appointment *taken = agenda->first;
    uint64_t tick = tick_of(taken), list = tick % AGENDA_LISTS;
    if (agenda->lists[list] == taken) {
        agenda->lists[list] = taken->later;
        agenda->used[list / 64] ^= (uint64_t)!taken->later << list % 64;
        agenda->used_words ^= (uint64_t)!agenda->used[list / 64] << list / 64;
    } else {
        heap_pop(&agenda->others);
    }
    agenda->count--;
    agenda->start = MAX(agenda->start, tick);
    agenda->first = first_in_wheel(agenda);
    if (agenda->others.count) {
        struct appointment *other =
            CONTAINER_OF(agenda->others.slots[0].node, struct appointment, node);
        if (!agenda->first || rank_less(other->rank, agenda->first->rank))
            agenda->first = other;
    }
    return taken;
}

void agenda_release(struct agenda *agenda)
{
    free(agenda->lists);
    heap_release(&agenda->others);
}
