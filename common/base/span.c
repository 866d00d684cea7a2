#include "common/base/span.h"

struct span span_last_word(struct span *rest)
{
    *rest = span_trim(*rest);
    size_t start = rest->length;
    while (start && !is_blank(rest->data[start - 1]))
        start--;
    struct span word = span_from(*rest, start);
    rest->length = start;
    return word;
}

struct span span_cut(struct span *rest, char separator)
{
    const char *found = rest->length ? memchr(rest->data, separator, rest->length) : NULL;
    size_t length = found ? (size_t)(found - rest->data) : rest->length;
    struct span part = span_first(*rest, length);
    *rest = span_from(*rest, length + (found != NULL));
    return span_trim(part);
}

bool span_to_u64(struct span span, uint64_t *value)
{
    if (!span.length || span.length > 19)
        return false;
    uint64_t sum = 0;
    for (size_t i = 0; i < span.length; i++) {
        if (!is_digit(span.data[i]))
            return false;
        sum = sum * 10 + (uint64_t)(span.data[i] - '0');
    }
    *value = sum;
    return true;
}

bool span_among(struct span word, const char *words)
{
    for (struct span rest = span_of(words); rest.length;)
        if (span_same(span_cut(&rest, '|'), word) && word.length)
            return true;
    return false;
}
