/* Borrowed bytes with a length, and the cutting that parsers need. */
#ifndef CACHEBED_SPAN_H
#define CACHEBED_SPAN_H
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

struct span {
    const char *data;
    size_t length;
};

/* For printf's "%.*s". */
#define SPAN_ARGS(span) (int)(span).length, (span).length ? (span).data : ""

static inline struct span span_of(const char *text)
{
    return (struct span){text, strlen(text)};
}

static inline struct span span_from(struct span span, size_t start)
{
    return start ? (struct span){span.data + start, span.length - start} : span;
}

static inline struct span span_first(struct span span, size_t length)
{
    return (struct span){span.data, length < span.length ? length : span.length};
}

static inline bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static inline bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool is_letter(char c)
{
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
}

static inline bool span_starts(struct span span, const char *prefix)
{
    size_t length = strlen(prefix);
    return span.length >= length && (!length || memcmp(span.data, prefix, length) == 0);
}

static inline bool span_is(struct span span, const char *text)
{
    return span.length == strlen(text) && span_starts(span, text);
}

/* Whether the two are the same in any letter case. */
static inline bool span_same(struct span a, struct span b)
{
    return a.length == b.length && (!a.length || strncasecmp(a.data, b.data, a.length) == 0);
}

/* As span_is(), in any letter case. */
static inline bool span_like(struct span span, const char *text)
{
    return span_same(span, span_of(text));
}

static inline bool span_has(struct span span, char c)
{
    return span.length && memchr(span.data, c, span.length);
}

static inline bool span_contains(struct span span, const char *text)
{
    return span.length && memmem(span.data, span.length, text, strlen(text));
}

static inline struct span span_trim(struct span span)
{
    while (span.length && is_blank(span.data[0]))
        span = span_from(span, 1);
    while (span.length && is_blank(span.data[span.length - 1]))
        span.length--;
    return span;
}

/* Takes the next blank-separated word off the front of *rest. Empty when none is left. */
static inline struct span span_word(struct span *rest)
{
    size_t start = 0;
    while (start < rest->length && is_blank(rest->data[start]))
        start++;
    size_t end = start;
    while (end < rest->length && !is_blank(rest->data[end]))
        end++;
    struct span word = span_first(span_from(*rest, start), end - start);
    *rest = span_from(*rest, end);
    return word;
}

/* As span_word(), off the end. */
struct span span_last_word(struct span *rest);
/* Takes the text before the next `separator`, trimmed. The separator is dropped. */
struct span span_cut(struct span *rest, char separator);
/* Plain decimal digits, at most 19 of them. */
bool span_to_u64(struct span span, uint64_t *value);
/* Whether `word` is one of `words`, which are separated by '|'. Letter case is ignored. */
bool span_among(struct span word, const char *words);

#endif
