#include "coordinator/survey/pooled.h"

#include "common/base/keymap.h"
#include "common/base/list.h"
#include "common/base/pool.h"
#include "coordinator/survey/survey.h"
#include "coordinator/system/loop.h"
#include "coordinator/system/progress.h"

struct copy {
    struct keyed keyed;
    struct list link;
    uint64_t size;
    int64_t expires;
};

struct pooled {
    struct keymap copies;
    struct list order;
    struct pool pool;
    struct capacity capacity; /* this and `used` are of the objects that are followed */
    uint64_t used, most_objects;
    unsigned halvings; /* it follows the objects whose keys begin with as many zeros */
};

static bool is_followed(const struct pooled *pooled, const struct key *key)
{
    return !pooled->halvings || !(key_half(key, 0) >> (64 - pooled->halvings));
}

static void drop(struct pooled *pooled, struct copy *copy)
{
    pooled->used -= capacity_charge(pooled->capacity, copy->size);
    keymap_remove(&pooled->copies, &copy->keyed);
    list_remove(&copy->link);
    pool_give(&pooled->pool, copy);
}

/* Half the objects in half the room miss about as often. */
static void thin_out(struct pooled *pooled)
{
    pooled->halvings++;
    pooled->capacity.limit /= 2;
    LIST_EACH (at, &pooled->order)
        if (!is_followed(pooled, &CONTAINER_OF(at, struct copy, link)->keyed.key))
            drop(pooled, CONTAINER_OF(at, struct copy, link));
}

static void store(struct pooled *pooled, struct key key, const struct record *record)
{
    uint64_t charge = capacity_charge(pooled->capacity, record->size);
    if (!capacity_admits(pooled->capacity, record->size))
        return;
    while (pooled->used + charge > pooled->capacity.limit)
        drop(pooled, CONTAINER_OF(pooled->order.next, struct copy, link));
    struct copy *copy = pool_take(&pooled->pool);
    *copy = (struct copy){{key}, .size = record->size, record->expires};
    keymap_add(&pooled->copies, &copy->keyed);
    list_append(&pooled->order, &copy->link);
    pooled->used += charge;
    if (pooled->copies.count > pooled->most_objects)
        thin_out(pooled);
}

/* Returns how many misses the request stands for. */
static double visit(struct pooled *pooled, const struct request *request)
{
    const struct record *record = &request->record;
    struct key key = key_of_number(request->hash);
    if (!is_followed(pooled, &key))
        return 0;
    double weight = (double)(UINT64_C(1) << pooled->halvings);
    struct copy *copy = (struct copy *)keymap_find(&pooled->copies, &key);
    bool reload = record->flags & FLAG_RELOAD, cacheable = !(record->flags & FLAG_UNCACHEABLE);
    if (copy && !reload && record->time < copy->expires) {
        list_move_to_end(&pooled->order, &copy->link);
        return 0;
    }
    if (copy && (cacheable || !reload))
        drop(pooled, copy);
    if (cacheable)
        store(pooled, key, record);
    return weight;
}

static bool count_misses(struct pooled *pooled, struct workload *workload, double *misses,
                         size_t phases, struct error *error)
{
    struct progress progress = progress_begin("replaying through one pooled cache");
    enum verdict verdict = VERDICT_RECORD;
    for (uint64_t lines = 1; verdict <= VERDICT_RECORD && !interrupted(); lines++) {
        struct request request;
        verdict = workload_next(workload, &request, error);
        if (verdict == VERDICT_RECORD && request.phase < phases)
            misses[request.phase] += visit(pooled, &request);
        if (lines % 65536 == 0)
            progress_show(&progress, lines, -1);
    }
    progress_end(&progress);
    return verdict == VERDICT_END || (verdict != VERDICT_ERROR && FAIL(error, "interrupted"));
}

bool pooled_add(json_t *survey, const struct settings *settings, const struct trace_files *files,
                const struct capacity *capacity, struct error *error)
{
    json_t *phases = json_object_get(survey, "phases");
    double *misses = xcalloc(json_array_size(phases) + 1, sizeof *misses);
    bool ok = true;
    if (capacity) {
        struct pooled pooled = {.pool = {sizeof(struct copy)},
                                *capacity,
                                .most_objects = setting_count(settings, &report_exact_objects)};
        list_init(&pooled.order);
        struct workload *workload = workload_open(settings, files, error);
        ok = workload && count_misses(&pooled, workload, misses, json_array_size(phases), error);
        workload_close(workload);
        keymap_release(&pooled.copies);
        pool_release(&pooled.pool);
    }
    double all = 0, all_misses = 0;
    for (size_t i = 0; i < json_array_size(phases); i++) {
        json_t *phase = json_array_get(phases, i);
        double requests = capacity ? field_number(phase, "requests") : 0;
        set_ratio(phase, "pooled_hit_ratio", MAX(0, requests - misses[i]), requests);
        if (i || !field_count(survey, "warmup")) {
            all += requests;
            all_misses += misses[i];
        }
    }
    set_ratio(survey, "pooled_hit_ratio", MAX(0, all - all_misses), all);
    free(misses);
    return ok;
}
