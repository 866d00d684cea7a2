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

/* The aged value (average + now - last) / 2 orders entries as average - last does, whatever the
 * time. Negated, the worst entry is the heap's least. */
static struct rank rank_of(const struct adc_entry *entry)
{
    return (struct rank){(double)entry->last - entry->average, key_half(&entry->keyed.key, 1)};
}

static struct adc_entry *entry_of(struct heap_node *node)
{
    return CONTAINER_OF(node, struct adc_entry, node);
}

static void push_single(struct adc_tables *tables, struct adc_entry *entry)
{
    entry->table = ADC_SINGLE;
    list_append(&tables->single, &entry->link);
    if (++tables->single_count <= tables->single_limit)
        return;
    struct adc_entry *oldest = CONTAINER_OF(list_pop(&tables->single), struct adc_entry, link);
    tables->single_count--;
    keymap_remove(&tables->entries, &oldest->keyed);
    free(oldest);
}

static void push_multiple(struct adc_tables *tables, struct adc_entry *entry)
{
    entry->table = ADC_MULTIPLE;
    heap_push(&tables->multiple, &entry->node, rank_of(entry));
    if (tables->multiple.count > tables->multiple_limit)
        push_single(tables, entry_of(heap_pop(&tables->multiple)));
}

static void demote(struct adc_tables *tables, struct adc_entry *entry)
{
    heap_remove(&tables->caching, &entry->node);
    tables->used -= capacity_charge(tables->capacity, entry->object->size);
    tables->bytes -= entry->object->size;
    blob_drop(entry->object->blob);
    free(entry->object);
    push_multiple(tables, entry);
}

/* Whether the cached entries that are worse than `rank` free `needed` between them. Takes them off
 * the heap worst first, and puts them back. */
static bool worse_ones_free(struct adc_tables *tables, struct rank rank, uint64_t needed)
{
    struct heap *heap = &tables->caching;
    struct heap_slot *taken = NULL;
    size_t count = 0;
    bool enough = false;
    while (heap->count && heap->slots[0].rank.value < rank.value) {
        uint64_t charge =
            capacity_charge(tables->capacity, entry_of(heap->slots[0].node)->object->size);
        enough = charge >= needed;
        if (enough)
            break;
        needed -= charge;
        *APPEND(taken, count) = heap->slots[0];
        heap_pop(heap);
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
    if (charge > limit || !limit)
        return false;
    return tables->used + charge <= limit ||
           worse_ones_free(tables, rank_of(entry), tables->used + charge - limit);
}

static void promote(struct adc_tables *tables, struct adc_entry *entry, const struct message *reply)
{
    uint64_t charge = capacity_charge(tables->capacity, reply->size);
    heap_remove(&tables->multiple, &entry->node);
    while (tables->used + charge > tables->capacity.limit)
        demote(tables, entry_of(tables->caching.slots[0].node));
    entry->table = ADC_CACHING;
    entry->object = NEW(struct object);
    *entry->object = object_of(reply);
    tables->used += charge;
    tables->bytes += entry->object->size;
    heap_push(&tables->caching, &entry->node, rank_of(entry));
}

/* Figure 9. */
static void note_request(struct adc_entry *entry, uint64_t clock)
{
    double gap = (double)(clock - entry->last);
    entry->average = entry->repeated ? (entry->average + gap) / 2 : gap;
    entry->repeated = true;
    entry->last = clock;
}

static void update_single(struct adc_tables *tables, struct adc_entry *entry)
{
    list_remove(&entry->link);
    tables->single_count--;
    if (tables->multiple.count < tables->multiple_limit ||
        rank_of(entry).value > tables->multiple.slots[0].rank.value)
        push_multiple(tables, entry);
    else
        push_single(tables, entry);
}

static bool update(struct adc_tables *tables, struct adc_entry *entry, unsigned location,
                   const struct message *reply)
{
    note_request(entry, tables->clock);
    entry->location = (uint16_t)location;
    if (entry->table == ADC_CACHING) {
        heap_update(&tables->caching, &entry->node, rank_of(entry));
        return true;
    }
    if (entry->table == ADC_SINGLE) {
        update_single(tables, entry);
        return false;
    }
    if (reply && !(reply->flags & FLAG_UNCACHEABLE) &&
        deserves_caching(tables, entry, reply->size)) {
        promote(tables, entry, reply);
        return true;
    }
    heap_update(&tables->multiple, &entry->node, rank_of(entry));
    return false;
}

bool adc_update(struct adc_tables *tables, const struct key *key, unsigned location,
                const struct message *reply)
{
    struct adc_entry *entry = adc_find(tables, key);
    if (entry)
        return update(tables, entry, location, reply);
    entry = xmalloc(sizeof *entry);
    *entry =
        (struct adc_entry){.keyed = {*key}, .last = tables->clock, .location = (uint16_t)location};
    keymap_add(&tables->entries, &entry->keyed);
    push_single(tables, entry);
    return false;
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
    if (!node_accepts(node, job, entry->object)) {
        demote(tables, entry);
        return false;
    }
    update(tables, entry, node->self, NULL);
    node_answer(node, job, entry->object);
    return true;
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
    return entry && entry->table == ADC_CACHING ? entry->object : NULL;
}

void adc_add_usage(const void *state, struct cache_usage *usage)
{
    const struct adc_tables *tables = state;
    usage->objects += tables->caching.count;
    usage->bytes += tables->bytes;
}

void adc_tables_init(struct adc_tables *tables, uint64_t single_limit, uint64_t multiple_limit,
                     struct capacity capacity)
{
    *tables = (struct adc_tables){
        .single_limit = single_limit, .multiple_limit = multiple_limit, .capacity = capacity};
    list_init(&tables->single);
}

void adc_tables_release(void *state)
{
    struct adc_tables *tables = state;
    for (size_t i = 0; i < tables->caching.count; i++) {
        struct object *object = entry_of(tables->caching.slots[i].node)->object;
        blob_drop(object->blob);
        free(object);
    }
    keymap_free_all(&tables->entries);
    heap_release(&tables->multiple);
    heap_release(&tables->caching);
}
