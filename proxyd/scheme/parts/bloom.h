/* Summary Cache's filters (Fan, Cao, Almeida and Broder): a counting one at the owner, a plain copy
 * at each peer, and the updates between them.
 *
 * An update is the paper's DIRUPDATE body, big-endian: hash count (2 bytes), slice width (2), bits
 * (4), entries (4), then 4 bytes an entry: the bit's new value on top of its index. With entries
 * 0xffffffff the whole bit array follows instead, lowest bit first; or nothing, if it is empty. */
#ifndef CACHEBED_BLOOM_H
#define CACHEBED_BLOOM_H
#include "common/base/buffer.h"
#include "common/base/key.h"

enum { BLOOM_MOST_BITS = 1 << 30, BLOOM_MOST_HASHES = 32 };

/* All zeros is a filter that matches nothing. */
struct bloom {
    uint32_t bits, hashes;
    uint8_t *array; /* NULL while no bit has been set */
};

struct counting_bloom {
    struct bloom published; /* what the peers have */
    uint8_t *counts;
    uint32_t *touched; /* bits that may differ from the published ones */
    size_t touched_count;
};

static inline bool bit_test(const uint8_t *array, uint32_t bit)
{
    return array[bit / 8] >> (bit % 8) & 1;
}

static inline void bit_set(uint8_t *array, uint32_t bit, bool value)
{
    array[bit / 8] = (uint8_t)((array[bit / 8] & ~(1U << bit % 8)) | (unsigned)value << bit % 8);
}

static inline size_t bloom_array_size(uint32_t bits)
{
    return ((size_t)bits + 7) / 8;
}

uint32_t bloom_bit(const struct bloom *filter, const struct key *key, size_t hash);
/* For a filter that has its array. */
void bloom_add(struct bloom *filter, const struct key *key);
/* False is certain; true can be wrong. */
bool bloom_may_contain(const struct bloom *filter, const struct key *key);
/* Whether `update` is a whole filter. *view then borrows its bytes. */
bool bloom_view_whole(struct span update, struct bloom *view);
/* For the other kind of update. False, with the filter unchanged, for one that is malformed or is
 * for another filter. */
bool bloom_apply_changes(struct bloom *filter, struct span update);
/* The bits of an update that has been applied, for the caller to free. */
uint32_t *bloom_changed_bits(struct span update, size_t *count);
struct bloom bloom_copy(const struct bloom *filter);
/* Appends the update that replaces a peer's copy. */
void bloom_encode_whole(const struct bloom *filter, struct buffer *out);
void bloom_release(struct bloom *filter);

void counting_bloom_init(struct counting_bloom *filter, uint32_t bits, uint32_t hashes);
void counting_bloom_release(struct counting_bloom *filter);
/* Only a key that was added may be taken out. */
void counting_bloom_change(struct counting_bloom *filter, const struct key *key, bool add);
/* Brings the published bits up to date, and appends the shorter of the two kinds of update.
 * Appends nothing if no bit changed. */
void counting_bloom_publish(struct counting_bloom *filter, struct buffer *out);

#endif
