/* A stored copy, and the room that a cache has for such copies. */
#ifndef CACHEBED_OBJECT_H
#define CACHEBED_OBJECT_H
#include "common/settings/settings.h"
#include "common/wire/message.h"

extern const struct setting cache_objects, cache_bytes, cache_max_size;

/* When a copy expires that is known to be out of date. */
#define REVOKED INT64_MIN

struct object {
    uint64_t size;
    int64_t expires;
    struct blob *blob; /* NULL unless bodies travel */
};

struct capacity {
    uint64_t limit;
    bool by_bytes;
    uint64_t largest; /* the largest object that is admitted; 0 for any */
};

struct cache_usage {
    uint64_t objects, bytes;
};

struct capacity capacity_of(const struct settings *settings);
/* A copy of what `reply` carries. Its blob is the caller's to drop. */
struct object object_of(const struct message *reply);

/* How much of the capacity an object of `size` takes. */
static inline uint64_t capacity_charge(struct capacity capacity, uint64_t size)
{
    return capacity.by_bytes ? size : 1;
}

/* Whether an object of `size` could be stored, were the cache empty. */
static inline bool capacity_admits(struct capacity capacity, uint64_t size)
{
    return capacity.limit && capacity_charge(capacity, size) <= capacity.limit &&
           (!capacity.largest || size <= capacity.largest);
}

static inline bool object_fresh(const struct object *object, int64_t now)
{
    return now < object->expires;
}

#endif
