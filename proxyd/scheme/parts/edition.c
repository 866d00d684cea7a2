#include "proxyd/scheme/parts/edition.h"

struct edition {
    size_t holders;          /* proxies, and the edition before it */
    struct bloom filter;     /* without the array once there is a newer one */
    struct edition **listed; /* where it stands as the newest, or NULL */
    struct edition *newer;
    struct buffer step; /* the update to `newer`, each entry of which flips a bit */
    uint32_t *flipped;  /* those bits in order, once somebody has needed them */
    size_t flipped_count;
};

void edition_drop(struct edition **held)
{
    for (struct edition *edition = *held, *newer; edition && !--edition->holders; edition = newer) {
        newer = edition->newer;
        if (edition->listed)
            *edition->listed = NULL;
        bloom_release(&edition->filter);
        buffer_release(&edition->step);
        free(edition->flipped);
        free(edition);
    }
    *held = NULL;
}

static void hold(struct edition **held, struct edition *edition)
{
    edition->holders++;
    edition_drop(held);
    *held = edition;
}

static struct edition *edition_new(struct edition **newest, struct bloom filter)
{
    if (*newest)
        (*newest)->listed = NULL;
    *newest = NEW(struct edition);
    **newest = (struct edition){.filter = filter, .listed = newest};
    return *newest;
}

static bool same_filter(const struct bloom *a, const struct bloom *b)
{
    return a->bits == b->bits && a->hashes == b->hashes && !a->array == !b->array &&
           (!a->array || memcmp(a->array, b->array, bloom_array_size(a->bits)) == 0);
}

void edition_replace(struct edition **held, struct edition **newest, const struct bloom *filter)
{
    bool known = *newest && same_filter(&(*newest)->filter, filter);
    hold(held, known ? *newest : edition_new(newest, bloom_copy(filter)));
}

static int by_number(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static void list_flipped(struct edition *edition)
{
    if (edition->flipped)
        return;
    edition->flipped = bloom_changed_bits(buffer_span(&edition->step), &edition->flipped_count);
    qsort(edition->flipped, edition->flipped_count, sizeof *edition->flipped, by_number);
}

static bool is_set(struct edition *edition, uint32_t bit)
{
    bool flips = false;
    for (; edition->newer; edition = edition->newer) {
        list_flipped(edition);
        flips ^=
            bsearch(&bit, edition->flipped, edition->flipped_count, sizeof bit, by_number) != NULL;
    }
    return flips != (edition->filter.array && bit_test(edition->filter.array, bit));
}

bool edition_may_contain(struct edition *edition, const struct key *key)
{
    if (!edition || !edition->newer)
        return edition && bloom_may_contain(&edition->filter, key);
    for (size_t hash = 0; hash < edition->filter.hashes; hash++)
        if (!is_set(edition, bloom_bit(&edition->filter, key, hash)))
            return false;
    return true;
}

static struct bloom spell_out(struct edition *edition)
{
    struct bloom filter = edition->filter;
    filter.array = xcalloc(bloom_array_size(filter.bits), 1);
    for (uint32_t bit = 0; bit < filter.bits; bit++)
        bit_set(filter.array, bit, is_set(edition, bit));
    return filter;
}

bool edition_update(struct edition **held, struct edition **newest, struct span update)
{
    struct bloom whole;
    if (bloom_view_whole(update, &whole)) {
        edition_replace(held, newest, &whole);
        return true;
    }
    struct edition *old = *held;
    if (!old)
        return false;
    if (old->newer && buffer_length(&old->step) == update.length &&
        memcmp(buffer_span(&old->step).data, update.data, update.length) == 0) {
        hold(held, old->newer);
        return true;
    }
    if (old->newer) /* a latecomer's whole filter was by chance equal to an earlier one */
        hold(held, old = edition_new(newest, spell_out(old)));
    if (!bloom_apply_changes(&old->filter, update))
        return false;
    if (old->holders == 1)
        return true;
    old->newer = edition_new(newest, old->filter);
    old->newer->holders = 1;
    old->filter.array = NULL;
    buffer_add(&old->step, update);
    hold(held, old->newer);
    return true;
}
