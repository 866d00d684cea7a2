/* An object's key: the MD5 of its URL. */
#ifndef CACHEBED_KEY_H
#define CACHEBED_KEY_H
#include "common/base/bytes.h"
#include "common/base/random.h"

struct key {
    char bytes[16];
};

struct key key_of(struct span url);
/* The MD5 of `prefix` followed by `url`. */
struct key key_of_prefixed(struct span prefix, struct span url);

/* For tables of things that have a number and no URL. */
static inline struct key key_of_number(uint64_t number)
{
    struct key key = {0};
    char *at = key.bytes;
    put_le(&at, mix64(number), 8);
    return key;
}

static inline bool key_equal(const struct key *a, const struct key *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

/* One of the key's two halves, as the same number on every host. */
static inline uint64_t key_half(const struct key *key, size_t half)
{
    const char *at = key->bytes + 8 * half;
    return take_le(&at, 8);
}

/* 63 bits of it, which a script can hold as one positive number. */
static inline uint64_t key_short(const struct key *key)
{
    return key_half(key, 0) & INT64_MAX;
}

#endif
