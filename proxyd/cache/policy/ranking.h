/* Callbacks for the policies that count requests and evict the object of lowest priority. Of
 * equals, the one whose last request is oldest goes. */
#ifndef CACHEBED_RANKING_H
#define CACHEBED_RANKING_H
#include "common/base/heap.h"
#include "proxyd/cache/policy.h"

struct ranked {
    struct item item;
    struct heap_node node;
    uint64_t count;
};

/* The state is one of these, or begins with one. */
struct ranking {
    struct heap heap;
    uint64_t requests;
    double floor; /* the priority of the last victim */
    double (*priority)(const struct ranking *ranking, const struct ranked *ranked);
};

/* A zeroed state of `size` bytes. */
void *ranking_create(size_t size,
                     double (*priority)(const struct ranking *, const struct ranked *));
/* Adds one to the count, which is 0 unless the policy has set it. */
bool ranking_insert(void *state, struct item *item, int64_t now);
void ranking_hit(void *state, struct item *item, int64_t now);
struct item *ranking_evict(void *state, int64_t now);
void ranking_remove(void *state, struct item *item);
void ranking_destroy(void *state);

#define RANKING_CALLBACKS \
    .item_size = sizeof(struct ranked), .destroy = ranking_destroy, .evict = ranking_evict, \
    .insert = ranking_insert, .hit = ranking_hit, .remove = ranking_remove

#endif
