/* A growing queue of bytes: add at the end, take from the front. All zeros is an empty buffer. */
#ifndef CACHEBED_BUFFER_H
#define CACHEBED_BUFFER_H
#include "common/base/alloc.h"
#include "common/base/span.h"

struct buffer {
    char *data;
    size_t start, end, capacity;
};

void buffer_grow(struct buffer *buffer, size_t room);
void buffer_release(struct buffer *buffer);
void buffer_format(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);
/* In decimal. Quicker than buffer_format(), for the path of a request. */
void buffer_add_number(struct buffer *buffer, uint64_t number);
/* The contents as a C string, valid until the next change. */
const char *buffer_text(struct buffer *buffer);
/* The contents as a C string that the caller frees. The buffer is left empty. */
char *buffer_detach(struct buffer *buffer);

static inline size_t buffer_length(const struct buffer *buffer)
{
    return buffer->end - buffer->start;
}

static inline struct span buffer_span(const struct buffer *buffer)
{
    return (struct span){buffer->data ? buffer->data + buffer->start : "", buffer_length(buffer)};
}

/* Room for `room` more bytes. Add to `end` what was really written. Earlier spans go stale. */
static inline char *buffer_reserve(struct buffer *buffer, size_t room)
{
    if (!buffer->data || buffer->capacity - buffer->end < room)
        buffer_grow(buffer, room);
    return buffer->data + buffer->end;
}

static inline void buffer_add(struct buffer *buffer, struct span bytes)
{
    if (bytes.length) {
        memcpy(buffer_reserve(buffer, bytes.length), bytes.data, bytes.length);
        buffer->end += bytes.length;
    }
}

static inline void buffer_add_char(struct buffer *buffer, char c)
{
    buffer_add(buffer, (struct span){&c, 1});
}

static inline void buffer_add_text(struct buffer *buffer, const char *text)
{
    buffer_add(buffer, span_of(text));
}

static inline void buffer_clear(struct buffer *buffer)
{
    buffer->start = buffer->end = 0;
}

/* The dropped bytes stay readable until the next addition. */
static inline void buffer_drop(struct buffer *buffer, size_t length)
{
    buffer->start += length;
    if (buffer->start == buffer->end)
        buffer_clear(buffer);
}

#endif
