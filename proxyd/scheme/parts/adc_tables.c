#include "proxyd/scheme/parts/adc_tables.h"

const struct setting adc_single = {
    "adc.single",
    SETTING_COUNT,
    "20k",
    .min = 1,
    .max = 1e9,
    .flags = SETTING_PER_NODE,
    .help = "Entries in the single-table, which remembers objects seen lately."};

const struct setting adc_multiple = {
    "adc.multiple",
    SETTING_COUNT,
    "20k",
    .min = 1,
    .max = 1e9,
    .flags = SETTING_PER_NODE,
    .help = "Entries in the multiple-table, which ranks objects seen more than once."};

#define CLOCK_MASK ((UINT64_C(1) << 45) - 1)

struct adc_copy {
    struct heap_node node;
    struct adc_entry *entry;
    struct object object;
};

/* The aged value (average + now - last) / 2 orders entries as average - last does, whatever the
 * time. Negated, the worst entry is the heap's least. */
static struct rank rank_of(const struct adc_entry *entry)
{
    return (struct rank){(double)entry->last - entry->average, key_half(&entry->keyed.key, 1)};
}

static struct rank caching_rank(struct adc_tables *tables, const struct adc_entry *entry)
{
    return tables->lru ? (struct rank){(double)++tables->uses} : rank_of(entry);
}

static struct adc_copy *worst_copy(const struct adc_tables *tables)
{
    return CONTAINER_OF(tables->caching.slots[0].node, struct adc_copy, node);
}

static void push_single(struct adc_tables *tables, struct adc_entry *entry)
{
    entry->table = ADC_SINGLE;
    ring_append(&tables->single, &entry->in_single);
    if (tables->single.count <= tables->single_limit)
        return;
    struct adc_entry *oldest = CONTAINER_OF(ring_pop(&tables->single), struct adc_entry, in_single);
    keymap_remove(&tables->entries, &oldest->keyed);
    pool_give(&tables->pool, oldest);
    const struct ring_node *next = ring_peek(&tables->single);
    if (next)
        keymap_expect(&tables->entries,
                      &CONTAINER_OF(next, struct adc_entry, in_single)->keyed.key);
}

static void push_multiple(struct adc_tables *tables, struct adc_entry *entry)
{
    entry->table = ADC_MULTIPLE;
    heap_push(&tables->multiple, &entry->in_multiple, rank_of(entry));
    if (tables->multiple.count > tables->multiple_limit)
        push_single(tables,
                    CONTAINER_OF(heap_pop(&tables->multiple), struct adc_entry, in_multiple));
}

static void demote(struct adc_tables *tables, struct adc_entry *entry, bool evicted)
{
    struct adc_copy *copy = entry->copy;
    heap_remove(&tables->caching, &copy->node);
    tables->used -= capacity_charge(tables->capacity, copy->object.size);
    tables->bytes -= copy->object.size;
    usage_count_loss(&tables->writes, &copy->object, evicted);
    blob_drop(copy->object.blob);
    pool_give(&tables->copies, copy);
    if (entry->repeated)
        push_multiple(tables, entry);
    else
        push_single(tables, entry); /* only LRU caches an object that was seen once */
}

/* Whether the cached entries that are worse than `rank` free `needed` between them. Takes them off
 * the heap worst first, and puts them back. */
static bool worse_ones_free(struct adc_tables *tables, struct rank rank, uint64_t needed)
{
    struct heap *heap = &tables->caching;
    struct {
        struct rank rank;
        struct heap_node *node;
    } *taken = NULL;
    size_t count = 0;
    bool enough = false;
    while (heap->count && heap_least(heap) < rank.value) {
        uint64_t charge = capacity_charge(tables->capacity, worst_copy(tables)->object.size);
        enough = charge >= needed;
        if (enough)
            break;
        needed -= charge;
        APPEND(taken, count)->rank = heap_rank_at(heap, 0);
        taken[count - 1].node = heap_pop(heap);
    }
    while (count--)
        heap_push(heap, taken[count].node, taken[count].rank);
    free(taken);
    return enough;
}

static bool deserves_caching(struct adc_tables *tables, const struct adc_entry *entry,
                             uint64_t size)
{
    uint64_t charge = capacity_charge(tables->capacity, size), limit = tables->capacity.limit;
    if (!capacity_admits(tables->capacity, size))
        return false;
    if (tables->lru)
        return true;
    if (entry->table != ADC_MULTIPLE)
        return false;
    return tables->used + charge <= limit ||
           worse_ones_free(tables, rank_of(entry), tables->used + charge - limit);
}

/* For an entry that is in no table. */
static void promote(struct adc_tables *tables, struct adc_entry *entry, const struct message *reply)
{
    uint64_t charge = capacity_charge(tables->capacity, reply->size);
    while (tables->used + charge > tables->capacity.limit)
        demote(tables, worst_copy(tables)->entry, true);
    entry->table = ADC_CACHING;
    entry->copy = pool_take(&tables->copies);
    *entry->copy = (struct adc_copy){.entry = entry, .object = object_of(reply)};
    tables->used += charge;
    tables->bytes += entry->copy->object.size;
    usage_count_store(&tables->writes, &entry->copy->object);
    heap_push(&tables->caching, &entry->copy->node, caching_rank(tables, entry));
}

/* Figure 9. */
static void note_request(struct adc_entry *entry, uint64_t clock)
{
    double gap = (double)(clock - entry->last);
    entry->average = entry->repeated ? (entry->average + gap) / 2 : gap;
    entry->repeated = true;
    entry->last = clock & CLOCK_MASK;
}

static void update_single(struct adc_tables *tables, struct adc_entry *entry)
{
    ring_remove(&tables->single, &entry->in_single);
    if (tables->multiple.count < tables->multiple_limit ||
        rank_of(entry).value > heap_least(&tables->multiple))
        push_multiple(tables, entry);
    else
        push_single(tables, entry);
}

static bool takes(struct adc_tables *tables, const struct adc_entry *entry,
                  const struct message *reply)
{
    return reply && !(reply->flags & FLAG_UNCACHEABLE) &&
           deserves_caching(tables, entry, reply->size);
}

static bool update(struct adc_tables *tables, struct adc_entry *entry, unsigned location,
                   const struct message *reply)
{
    note_request(entry, tables->clock);
    entry->location = (uint16_t)location;
    if (entry->table == ADC_CACHING) {
        heap_update(&tables->caching, &entry->copy->node, caching_rank(tables, entry));
        return true;
    }
    if (takes(tables, entry, reply)) {
        if (entry->table == ADC_SINGLE)
            ring_remove(&tables->single, &entry->in_single);
        else
            heap_remove(&tables->multiple, &entry->in_multiple);
        promote(tables, entry, reply);
        return true;
    }
    if (entry->table == ADC_SINGLE)
        update_single(tables, entry);
    else
        heap_update(&tables->multiple, &entry->in_multiple, rank_of(entry));
    return false;
}

bool adc_update(struct adc_tables *tables, const struct key *key, unsigned location,
                const struct message *reply)
{
    struct adc_entry *entry = adc_find(tables, key);
    if (entry)
        return update(tables, entry, location, reply);
    entry = pool_take(&tables->pool);
    *entry = (struct adc_entry){
        .keyed = {*key}, .last = tables->clock & CLOCK_MASK, .location = (uint16_t)location};
    keymap_add(&tables->entries, &entry->keyed);
    bool cached = takes(tables, entry, reply);
    if (cached)
        promote(tables, entry, reply);
    else
        push_single(tables, entry);
    return cached;
}

bool adc_would_cache(struct adc_tables *tables, const struct adc_entry *entry, uint64_t size)
{
    if (!entry || entry->table != ADC_MULTIPLE)
        return false;
    struct adc_entry updated = *entry;
    note_request(&updated, tables->clock);
    return deserves_caching(tables, &updated, size);
}

bool adc_serve(struct adc_tables *tables, struct adc_entry *entry, struct node *node,
               struct job *job)
{
    if (!entry || entry->table != ADC_CACHING)
        return false;
    if (!node_accepts(node, job, &entry->copy->object)) {
        demote(tables, entry, false);
        return false;
    }
    update(tables, entry, tables->hit_keeps_location ? entry->location : node->self, NULL);
    node_answer(node, job, &entry->copy->object);
    return true;
}

void adc_resize(struct adc_tables *tables, uint64_t limit)
{
    tables->capacity.limit = limit;
    while (tables->used > limit)
        demote(tables, worst_copy(tables)->entry, true);
}

static void forget(struct keyed *keyed, void *location)
{
    struct adc_entry *entry = (struct adc_entry *)keyed;
    if (entry->location == *(unsigned *)location)
        entry->location = NOBODY;
}

void adc_forget(struct adc_tables *tables, unsigned location)
{
    keymap_each(&tables->entries, forget, &location);
}

struct object *adc_find_object(const void *state, const struct key *key)
{
    struct adc_entry *entry = adc_find(state, key);
    return entry && entry->table == ADC_CACHING ? &entry->copy->object : NULL;
}

void adc_add_usage(const void *state, struct cache_usage *usage)
{
    const struct adc_tables *tables = state;
    usage->objects += tables->caching.count;
    usage->bytes += tables->bytes;
#define ADD(name, help) usage->name += tables->writes.name;
    CACHE_COUNTERS(ADD)
}

void adc_tables_init(struct adc_tables *tables, uint64_t single_limit, uint64_t multiple_limit,
                     struct capacity capacity)
{
    *tables = (struct adc_tables){.pool = {sizeof(struct adc_entry)},
                                  .copies = {sizeof(struct adc_copy)},
                                  .single_limit = single_limit,
                                  .multiple_limit = multiple_limit,
                                  .capacity = capacity};
}

void adc_tables_release(void *state)
{
    struct adc_tables *tables = state;
    for (size_t i = 0; i < tables->caching.count; i++) {
        struct adc_copy *copy = CONTAINER_OF(tables->caching.slots[i].node, struct adc_copy, node);
        blob_drop(copy->object.blob);
    }
    keymap_release(&tables->entries);
    pool_release(&tables->pool);
    pool_release(&tables->copies);
    ring_release(&tables->single);
    heap_release(&tables->multiple);
    heap_release(&tables->caching);
}
