#include "proxyd/cache/policy/history.h"

const struct setting lru_k_correlation = {
    "lru-k.correlation", SETTING_DURATION, "5s", .flags = SETTING_PER_NODE | SETTING_PERIOD,
    .help = "Requests this close together, in workload time, count as one reference, and keep the "
            "object from eviction. 0 turns that off."};

const struct setting lru_k_retention = {
    "lru-k.retention", SETTING_DURATION, "200s", .flags = SETTING_PER_NODE,
    .help = "How long after its last request an evicted object's history is kept. Under weblru2, "
            "times its level."};

const struct setting lru_k_history = {
    "lru-k.history",
    SETTING_NUMBER,
    "32",
    .max = 1e6,
    .flags = SETTING_PER_NODE,
    .help = "Most such histories for each cached object. Those nearest their end go first."};

static double level_one(const struct histories *histories, const struct history *history)
{
    return 1;
}

void histories_init(struct histories *histories, const struct settings *settings, unsigned k)
{
    *histories = (struct histories){.k = k,
                                    .correlation = setting_time(settings, &lru_k_correlation),
                                    .retention = setting_time(settings, &lru_k_retention),
                                    .most_retained = setting_number(settings, &lru_k_history),
                                    .level = level_one};
    list_init(&histories->young);
}

static struct history *least_of(const struct heap *heap)
{
    return CONTAINER_OF(heap->slots[0].node, struct history, node);
}

void histories_destroy(void *state)
{
    struct histories *histories = state;
    LIST_EACH (at, &histories->young)
        free(CONTAINER_OF(at, struct history, link));
    for (size_t i = 0; i < histories->evictable.count; i++)
        free(CONTAINER_OF(histories->evictable.slots[i].node, struct history, node));
    keymap_free_all(&histories->by_key);
    heap_release(&histories->evictable);
    heap_release(&histories->retained);
}

static bool is_correlated(const struct histories *histories, const struct history *history,
                          int64_t now)
{
    return histories->correlation && history->known &&
           now - history->last <= histories->correlation;
}

/* A burst of correlated references shrinks to a point: the older times move up by its length. */
static void reference(struct histories *histories, struct history *history, int64_t now)
{
    if (!is_correlated(histories, history, now)) {
        int64_t burst = history->last - history->times[0];
        history->known += history->known < histories->k;
        for (unsigned i = history->known - 1; i; i--)
            history->times[i] = history->times[i - 1] + burst;
        history->times[0] = now;
        history->previous_number = history->last_number;
    }
    history->last = now;
    history->last_number = ++histories->requests;
    history->count++;
    list_append(&histories->young, &history->link);
}

static void unlink_cached(struct histories *histories, struct history *history)
{
    if (list_empty(&history->link))
        heap_remove(&histories->evictable, &history->node);
    list_remove(&history->link);
}

static void unlink_retained(struct histories *histories, struct history *history)
{
    heap_remove(&histories->retained, &history->node);
    keymap_remove(&histories->by_key, &history->keyed);
}

bool histories_admit(void *state, struct item *item, int64_t now)
{
    struct histories *histories = state;
    struct heap *retained = &histories->retained;
    while (retained->count &&
           (heap_least(retained) < (double)now ||
            (double)retained->count > histories->most_retained * (double)histories->cached)) {
        struct history *ended = least_of(retained);
        unlink_retained(histories, ended);
        free(ended);
    }
    struct history *history = (struct history *)keymap_find(&histories->by_key, &item->keyed.key);
    if (history)
        unlink_retained(histories, history);
    else
        history = xcalloc(1, sizeof *history + histories->k * sizeof *history->times);
    history->keyed.key = item->keyed.key;
    history->item = item;
    ((struct remembered *)item)->history = history;
    return true;
}

bool histories_insert(void *state, struct item *item, int64_t now)
{
    ((struct histories *)state)->cached++;
    reference(state, ((struct remembered *)item)->history, now);
    return true;
}

void histories_hit(void *state, struct item *item, int64_t now)
{
    unlink_cached(state, ((struct remembered *)item)->history);
    reference(state, ((struct remembered *)item)->history, now);
}

void histories_remove(void *state, struct item *item)
{
    struct histories *histories = state;
    struct history *history = ((struct remembered *)item)->history;
    unlink_cached(histories, history);
    histories->cached--;
    double end =
        (double)history->last + (double)histories->retention * histories->level(histories, history);
    heap_push(&histories->retained, &history->node, (struct rank){end, history->last_number});
    keymap_add(&histories->by_key, &history->keyed);
}

/* If all are within their correlation period, one must go all the same: the least recent. */
static struct history *next_victim(struct histories *histories, int64_t now)
{
    LIST_EACH (at, &histories->young) {
        struct history *history = CONTAINER_OF(at, struct history, link);
        if (is_correlated(histories, history, now))
            break;
        list_remove(at);
        heap_push(&histories->evictable, &history->node, histories->rank(histories, history));
    }
    return histories->evictable.count ? least_of(&histories->evictable)
                                      : CONTAINER_OF(histories->young.next, struct history, link);
}

struct item *histories_evict(void *state, int64_t now)
{
    struct item *victim = next_victim(state, now)->item;
    histories_remove(state, victim);
    return victim;
}

/* The backward K-distance over the level (the thesis, 4.1.2). Where that is infinite the time since
 * the last request stands in, scaled past every finite one, so that weights still tell classes
 * apart. An object in its correlation period is scaled below all others. */
double histories_staleness(void *state, int64_t now)
{
    struct histories *histories = state;
    const struct history *victim = next_victim(histories, now);
    double idle = (double)(now - victim->last + 1);
    if (!histories->evictable.count)
        return idle * 0x1p-100;
    if (victim->known < histories->k)
        return idle * 0x1p100;
    return (double)(now - victim->times[histories->k - 1] + 1) /
           histories->level(histories, victim);
}
