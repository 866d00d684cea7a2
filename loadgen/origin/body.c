#include "loadgen/origin/body.h"

#include "common/base/random.h"

struct span body_make(const struct key *key, uint64_t size, struct buffer *scratch)
{
    struct random random = {key_half(key, 0) ^ mix64(key_half(key, 1) + size)};
    buffer_clear(scratch);
    char *start = buffer_reserve(scratch, size + 8);
    for (char *at = start; at < start + size;)
        put_le(&at, random_next(&random), 8);
    scratch->end += size;
    return buffer_span(scratch);
}

bool body_is_right(const struct key *key, struct span body, struct buffer *scratch)
{
    return !body.length ||
           memcmp(body.data, body_make(key, body.length, scratch).data, body.length) == 0;
}
