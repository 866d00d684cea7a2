/* A body that caches and replies share instead of copying it. */
#ifndef CACHEBED_BLOB_H
#define CACHEBED_BLOB_H
#include "common/base/span.h"

struct blob {
    struct span bytes;
    size_t holders;
    void (*destroy)(struct blob *blob);
};

/* A copy of `bytes`, with the caller as its one holder. */
struct blob *blob_new(struct span bytes);

/* Both take NULL too. */
static inline struct blob *blob_hold(struct blob *blob)
{
    if (blob)
        blob->holders++;
    return blob;
}

static inline void blob_drop(struct blob *blob)
{
    if (blob && !--blob->holders)
        blob->destroy(blob);
}

#endif
