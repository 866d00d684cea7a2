/* What LRU-K (O'Neil, O'Neil and Weikum) and webLRU-2 share: the times of an object's last K
 * references, the correlation period, and history that outlives eviction. */
#ifndef CACHEBED_HISTORY_H
#define CACHEBED_HISTORY_H
#include "common/base/heap.h"
#include "common/base/list.h"
#include "proxyd/cache/controller.h"

extern const struct setting lru_k_correlation, lru_k_retention, lru_k_history;
#define HISTORY_SETTINGS &lru_k_correlation, &lru_k_retention, &lru_k_history, CONTROL_SETTINGS

struct history {
    struct keyed keyed; /* while it is retained without its object */
    struct item *item;
    struct list link;      /* among the young, or alone */
    struct heap_node node; /* among the evictable or the retained */
    uint64_t count;        /* requests, correlated ones too */
    int64_t last;
    uint64_t last_number, previous_number; /* request numbers: the last, and that of times[1] */
    unsigned known;
    int64_t times[]; /* of the last K uncorrelated references, newest first */
};

struct remembered {
    struct item item;
    struct history *history;
};

/* The state is one of these, or begins with one. */
struct histories {
    unsigned k;
    int64_t correlation, retention;
    double most_retained; /* for each cached object */
    struct rank (*rank)(const struct histories *, const struct history *); /* the least goes */
    double (*level)(const struct histories *, const struct history *);     /* 1 or more */
    struct list young; /* within their correlation period, oldest first */
    struct heap evictable, retained;
    struct keymap by_key; /* the retained */
    uint64_t requests, cached;
};

/* The caller sets `rank`, and may set `level`. */
void histories_init(struct histories *histories, const struct settings *settings, unsigned k);
void histories_destroy(void *state);
bool histories_admit(void *state, struct item *item, int64_t now);
struct item *histories_evict(void *state, int64_t now);
bool histories_insert(void *state, struct item *item, int64_t now);
void histories_hit(void *state, struct item *item, int64_t now);
void histories_remove(void *state, struct item *item);
double histories_staleness(void *state, int64_t now);

#define HISTORY_CALLBACKS \
    .item_size = sizeof(struct remembered), .destroy = histories_destroy, \
    .admit = histories_admit, .evict = histories_evict, .insert = histories_insert, \
    .hit = histories_hit, .remove = histories_remove, .staleness = histories_staleness

#endif
