/* Integers in a stated byte order. Each call moves its cursor; the caller checks the length. */
#ifndef CACHEBED_BYTES_H
#define CACHEBED_BYTES_H
#include <endian.h>
#include <stdint.h>
#include <string.h>

static inline void put_bytes(char **at, const void *bytes, size_t size)
{
    if (size)
        memcpy(*at, bytes, size);
    *at += size;
}

static inline void put_le(char **at, uint64_t value, size_t size)
{
    value = htole64(value);
    put_bytes(at, &value, size);
}

static inline void put_be(char **at, uint64_t value, size_t size)
{
    value = htobe64(value << (64 - 8 * size));
    put_bytes(at, &value, size);
}

static inline uint64_t take_le(const char **at, size_t size)
{
    uint64_t value = 0;
    memcpy(&value, *at, size);
    *at += size;
    return le64toh(value);
}

static inline uint64_t take_be(const char **at, size_t size)
{
    return __builtin_bswap64(take_le(at, size)) >> (64 - 8 * size);
}

#endif
