#include "proxyd/scheme/parts/bloom.h"

#include "common/base/random.h"

enum {
    HEADER = 12,
    SLICE_BITS = 32,
    /* A count that reaches its top stays there: a stuck bit costs false hits, never misses. */
    COUNT_TOP = 0x7f,
    TOUCHED = 0x80,
};
#define WHOLE UINT32_MAX

/* The first four hashes are the slices of the MD5. For more, the paper hashes the URL again; only
 * the key is at hand when an object is evicted, so they are mixed from that. */
uint32_t bloom_bit(const struct bloom *filter, const struct key *key, size_t hash)
{
    if (hash >= 4)
        return (uint32_t)(mix64(mix64(key_half(key, 0) + hash) ^ key_half(key, 1)) % filter->bits);
    const char *slice = key->bytes + 4 * hash;
    return (uint32_t)take_be(&slice, 4) % filter->bits;
}

void bloom_add(struct bloom *filter, const struct key *key)
{
    for (size_t hash = 0; hash < filter->hashes; hash++)
        bit_set(filter->array, bloom_bit(filter, key, hash), true);
}

bool bloom_may_contain(const struct bloom *filter, const struct key *key)
{
    if (!filter->array)
        return false;
    for (size_t hash = 0; hash < filter->hashes; hash++)
        if (!bit_test(filter->array, bloom_bit(filter, key, hash)))
            return false;
    return true;
}

static void add_be(struct buffer *out, uint32_t value, size_t size)
{
    char *at = buffer_reserve(out, size);
    put_be(&at, value, size);
    out->end += size;
}

static void add_header(const struct bloom *filter, uint32_t entries, struct buffer *out)
{
    add_be(out, filter->hashes, 2);
    add_be(out, SLICE_BITS, 2);
    add_be(out, filter->bits, 4);
    add_be(out, entries, 4);
}

void bloom_encode_whole(const struct bloom *filter, struct buffer *out)
{
    add_header(filter, WHOLE, out);
    if (filter->array)
        buffer_add(out, (struct span){(const char *)filter->array, bloom_array_size(filter->bits)});
}

static void set_bit(struct bloom *filter, uint32_t bit, bool value)
{
    if (!filter->array)
        filter->array = xcalloc(bloom_array_size(filter->bits), 1);
    bit_set(filter->array, bit, value);
}

/* `shape` gets no array. False for a malformed header. */
static bool take_header(struct span *update, struct bloom *shape, uint32_t *entries)
{
    if (update->length < HEADER)
        return false;
    const char *at = update->data;
    uint32_t hashes = (uint32_t)take_be(&at, 2), width = (uint32_t)take_be(&at, 2);
    *shape = (struct bloom){(uint32_t)take_be(&at, 4), hashes};
    *entries = (uint32_t)take_be(&at, 4);
    *update = span_from(*update, HEADER);
    return hashes && hashes <= BLOOM_MOST_HASHES && width == SLICE_BITS && shape->bits &&
           shape->bits <= BLOOM_MOST_BITS;
}

bool bloom_view_whole(struct span update, struct bloom *view)
{
    uint32_t entries;
    if (!take_header(&update, view, &entries) || entries != WHOLE)
        return false;
    view->array = update.length ? (uint8_t *)update.data : NULL;
    return !update.length || update.length == bloom_array_size(view->bits);
}

bool bloom_apply_changes(struct bloom *filter, struct span update)
{
    struct bloom shape;
    uint32_t entries;
    if (!take_header(&update, &shape, &entries) || shape.bits != filter->bits ||
        shape.hashes != filter->hashes || entries == WHOLE ||
        update.length != 4 * (uint64_t)entries)
        return false;
    const char *at = update.data;
    for (uint32_t i = 0; i < entries; i++)
        if ((take_be(&at, 4) & INT32_MAX) >= filter->bits)
            return false;
    for (at = update.data; entries--;) {
        uint32_t entry = (uint32_t)take_be(&at, 4);
        set_bit(filter, entry & INT32_MAX, entry >> 31);
    }
    return true;
}

uint32_t *bloom_changed_bits(struct span update, size_t *count)
{
    const char *at = update.data + HEADER;
    *count = (update.length - HEADER) / 4;
    uint32_t *bits = xcalloc(*count, sizeof *bits);
    for (size_t i = 0; i < *count; i++)
        bits[i] = take_be(&at, 4) & INT32_MAX;
    return bits;
}

struct bloom bloom_copy(const struct bloom *filter)
{
    size_t size = bloom_array_size(filter->bits);
    return (struct bloom){filter->bits, filter->hashes,
                          filter->array ? memcpy(xmalloc(size), filter->array, size) : NULL};
}

void bloom_release(struct bloom *filter)
{
    free(filter->array);
    *filter = (struct bloom){0};
}

void counting_bloom_init(struct counting_bloom *filter, uint32_t bits, uint32_t hashes)
{
    *filter = (struct counting_bloom){.published = {bits, hashes}, .counts = xcalloc(bits, 1)};
}

void counting_bloom_release(struct counting_bloom *filter)
{
    bloom_release(&filter->published);
    free(filter->counts);
    free(filter->touched);
}

void counting_bloom_change(struct counting_bloom *filter, const struct key *key, bool add)
{
    for (size_t hash = 0; hash < filter->published.hashes; hash++) {
        uint32_t bit = bloom_bit(&filter->published, key, hash);
        uint8_t *count = &filter->counts[bit];
        if ((*count & COUNT_TOP) == COUNT_TOP)
            continue;
        if (!(*count & TOUCHED))
            *APPEND(filter->touched, filter->touched_count) = bit;
        *count = (uint8_t)((*count | TOUCHED) + (add ? 1 : -1));
    }
}

void counting_bloom_publish(struct counting_bloom *filter, struct buffer *out)
{
    struct bloom *published = &filter->published;
    uint32_t changed = 0;
    for (size_t i = 0; i < filter->touched_count; i++) {
        uint32_t bit = filter->touched[i];
        filter->counts[bit] &= COUNT_TOP;
        bool value = filter->counts[bit] > 0;
        if (value != (published->array && bit_test(published->array, bit))) {
            set_bit(published, bit, value);
            filter->touched[changed++] = (uint32_t)value << 31 | bit;
        }
    }
    filter->touched_count = 0;
    if (4 * (size_t)changed > bloom_array_size(published->bits)) {
        bloom_encode_whole(published, out);
    } else if (changed) {
        add_header(published, changed, out);
        for (uint32_t i = 0; i < changed; i++)
            add_be(out, filter->touched[i], 4);
    }
}
