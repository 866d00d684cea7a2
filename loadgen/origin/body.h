/* The bytes of a made-up object. They follow from its key and size, so a client can check them. */
#ifndef CACHEBED_BODY_H
#define CACHEBED_BODY_H
#include "common/base/buffer.h"
#include "common/base/key.h"

/* Replaces the contents of `scratch` with the body, and returns them. */
struct span body_make(const struct key *key, uint64_t size, struct buffer *scratch);
bool body_is_right(const struct key *key, struct span body, struct buffer *scratch);

#endif
