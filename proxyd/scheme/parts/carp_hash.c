#include "proxyd/scheme/parts/carp_hash.h"

#include <math.h>

#include "common/base/alloc.h"

static uint32_t rotate(uint32_t x, int bits)
{
    return x << bits | x >> (32 - bits);
}

/* Bytes are signed, as in Squid on x86-64, whatever this host's `char` is. */
static uint32_t fold(uint32_t hash, struct span text)
{
    for (size_t i = 0; i < text.length; i++) {
        uint32_t byte = (unsigned char)text.data[i];
        hash += rotate(hash, 19) + byte - (byte & 0x80) * 2;
    }
    return hash;
}

static uint32_t mix(uint32_t x)
{
    return rotate(x * 0x62531966U, 21);
}

void carp_add(struct carp_array *array, const char *name, double weight)
{
    struct carp_member member = {(unsigned)array->count, mix(fold(0, span_of(name))), weight, 0};
    *APPEND(array->members, array->count) = member;
}

static int by_weight(const void *left, const void *right)
{
    const struct carp_member *a = left, *b = right;
    if (a->weight != b->weight)
        return a->weight < b->weight ? -1 : 1;
    return a->id < b->id ? -1 : 1;
}

void carp_seal(struct carp_array *array)
{
    qsort(array->members, array->count, sizeof *array->members, by_weight);
    while (array->count && array->members[0].weight == 0) /* left out, as in Squid */
        memmove(array->members, array->members + 1, --array->count * sizeof *array->members);
    double total = 0, product = 1, last_share = 0, last = 0;
    for (size_t k = 0; k < array->count; k++)
        total += array->members[k].weight;
    for (size_t k = 0; k < array->count; k++) {
        double share = array->members[k].weight / total, left = (double)(array->count - k);
        /* Equal shares get the very same multiplier, so rounding cannot favour one of them. */
        if (share != last_share)
            last = pow(left * (share - last_share) / product + pow(last, left), 1 / left);
        array->members[k].multiplier = last;
        product *= last;
        last_share = share;
    }
}

/* `hash` carries over from the member before. */
static double score_of(const struct carp_array *array, size_t k, struct span url, uint32_t *hash)
{
    if (!k || array->as_squid)
        *hash = fold(*hash, url);
    return mix(*hash ^ array->members[k].hash) * array->members[k].multiplier;
}

unsigned carp_owners(const struct carp_array *array, struct span url, unsigned wanted,
                     unsigned owners[CARP_MOST_OWNERS])
{
    double scores[CARP_MOST_OWNERS] = {0};
    unsigned count = 0;
    uint32_t hash = 0;
    for (size_t k = 0; k < array->count; k++) {
        double score = score_of(array, k, url, &hash);
        if (count == wanted && score <= scores[count - 1])
            continue;
        count += count < wanted;
        unsigned at = count - 1;
        for (; at && score > scores[at - 1]; at--) {
            scores[at] = scores[at - 1];
            owners[at] = owners[at - 1];
        }
        scores[at] = score;
        owners[at] = array->members[k].id;
    }
    return count;
}

unsigned carp_owner(const struct carp_array *array, struct span url, const bool *up, unsigned self)
{
    unsigned owner = self;
    double best = 0;
    uint32_t hash = 0;
    for (size_t k = 0; k < array->count; k++) {
        const struct carp_member *member = &array->members[k];
        double score = score_of(array, k, url, &hash);
        if (score > best && (member->id == self || up[member->id])) {
            best = score;
            owner = member->id;
        }
    }
    return owner;
}
