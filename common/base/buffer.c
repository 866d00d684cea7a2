#include "common/base/buffer.h"

#include <stdarg.h>
#include <stdio.h>

void buffer_grow(struct buffer *buffer, size_t room)
{
    size_t length = buffer_length(buffer);
    /* Sliding only when it frees as much as it moves keeps a long queue linear in time. */
    if (buffer->data && buffer->start >= length) {
        memmove(buffer->data, buffer->data + buffer->start, length);
        buffer->start = 0;
        buffer->end = length;
    }
    if (!buffer->data || buffer->capacity - buffer->end < room) {
        buffer->capacity = MAX(buffer->capacity * 2, buffer->end + room + 64);
        buffer->data = xrealloc(buffer->data, buffer->capacity);
    }
}

void buffer_release(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

void buffer_format(struct buffer *buffer, const char *format, ...)
{
    for (size_t room = 128;;) {
        va_list arguments;
        va_start(arguments, format);
        int length = vsnprintf(buffer_reserve(buffer, room), room, format, arguments);
        va_end(arguments);
        if (length < 0)
            return;
        if ((size_t)length < room) {
            buffer->end += (size_t)length;
            return;
        }
        room = (size_t)length + 1;
    }
}

void buffer_add_number(struct buffer *buffer, uint64_t number)
{
    size_t length = 1;
    for (uint64_t power = 10; length < 20 && number >= power; power *= 10)
        length++;
    char *at = buffer_reserve(buffer, length) + length;
    buffer->end += length;
    do
        *--at = (char)('0' + number % 10);
    while (number /= 10);
}

const char *buffer_text(struct buffer *buffer)
{
    *buffer_reserve(buffer, 1) = '\0';
    return buffer->data + buffer->start;
}

char *buffer_detach(struct buffer *buffer)
{
    char *text = xstrdup(buffer_text(buffer));
    buffer_release(buffer);
    return text;
}
