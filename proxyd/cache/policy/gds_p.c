/* Popularity-aware GreedyDual-Size (the thesis, 2.2.1): gdsf with a count that decays with time,
 * and outlives an eviction. */
#include <math.h>

#include "common/base/list.h"
#include "proxyd/cache/policy/ranking.h"

static const struct setting gds_p_half_life = {
    "gds-p.half_life",
    SETTING_DURATION,
    "2d",
    .min = MILLISECOND,
    .flags = SETTING_PER_NODE,
    .help = "The workload time in which an object's count loses half of its worth."};

static const struct setting gds_p_history = {
    "gds-p.history", SETTING_COUNT, "100k", .flags = SETTING_PER_NODE,
    .help = "How many evicted objects keep their counts; the first evicted is forgotten first."};

struct popularity {
    double count;
    int64_t last;
};

struct popular {
    struct ranked ranked;
    struct popularity popularity;
};

struct gone {
    struct keyed keyed;
    struct list link;
    struct popularity popularity;
};

struct gds_p {
    struct ranking ranking;
    struct keymap gone;
    struct list order;
    uint64_t history;
    double half_life;
};

static double priority(const struct ranking *ranking, const struct ranked *ranked)
{
    return ranking->floor + ((const struct popular *)ranked)->popularity.count * 1e6 /
                                (double)MAX(ranked->item.charge, 1);
}

static void *create(const struct settings *settings, uint64_t capacity)
{
    struct gds_p *gds = ranking_create(sizeof *gds, priority);
    list_init(&gds->order);
    gds->history = setting_count(settings, &gds_p_history);
    gds->half_life = setting_number(settings, &gds_p_half_life);
    return gds;
}

static void destroy(void *state)
{
    keymap_free_all(&((struct gds_p *)state)->gone);
    ranking_destroy(state);
}

static void forget(struct gds_p *gds, struct gone *gone)
{
    keymap_remove(&gds->gone, &gone->keyed);
    list_remove(&gone->link);
    free(gone);
}

static void count(const struct gds_p *gds, struct item *item, int64_t now)
{
    struct popularity *popularity = &((struct popular *)item)->popularity;
    double idle = (double)(now - popularity->last);
    *popularity = (struct popularity){popularity->count * exp2(-idle / gds->half_life) + 1, now};
}

static bool admit(void *state, struct item *item, int64_t now)
{
    struct gds_p *gds = state;
    struct gone *gone = (struct gone *)keymap_find(&gds->gone, &item->keyed.key);
    if (gone) {
        ((struct popular *)item)->popularity = gone->popularity;
        forget(gds, gone);
    }
    count(gds, item, now);
    return true;
}

static void hit(void *state, struct item *item, int64_t now)
{
    count(state, item, now);
    ranking_hit(state, item, now);
}

static struct item *remember(struct gds_p *gds, struct item *item)
{
    struct gone *gone = NEW(struct gone);
    gone->keyed = item->keyed;
    gone->popularity = ((struct popular *)item)->popularity;
    keymap_add(&gds->gone, &gone->keyed);
    list_append(&gds->order, &gone->link);
    if (gds->gone.count > gds->history)
        forget(gds, CONTAINER_OF(gds->order.next, struct gone, link));
    return item;
}

static struct item *evict(void *state, int64_t now)
{
    return remember(state, ranking_evict(state, now));
}

static void remove_item(void *state, struct item *item)
{
    ranking_remove(state, remember(state, item));
}

const struct policy gds_p_policy = {
    .module = {"gds-p", "gdsf with counts that decay with time and outlive an eviction.",
               SETTINGS(&gds_p_half_life, &gds_p_history)},
    .item_size = sizeof(struct popular),
    .create = create,
    .destroy = destroy,
    .admit = admit,
    .evict = evict,
    .insert = ranking_insert,
    .hit = hit,
    .remove = remove_item,
};
