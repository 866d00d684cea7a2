/* Allocation that cannot fail: a process out of memory says so and exits. Release with free(). */
#ifndef CACHEBED_ALLOC_H
#define CACHEBED_ALLOC_H
#include <stddef.h>
#include <stdlib.h>

#define NEW(type) ((type *)xcalloc(1, sizeof(type)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

/* Makes `array`, which holds `count` elements, at least `wanted` long. New elements are zero. */
#define EXTEND(array, count, wanted) \
    ((array) = xextend((array), &(count), (wanted), sizeof(__typeof__(*(array)))))
/* Adds a zeroed element to `array`, and yields its address. */
#define APPEND(array, count) (EXTEND(array, count, (count) + 1), &(array)[(count)-1])

void *xmalloc(size_t size) __attribute__((returns_nonnull));
void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull));
/* These two are for a table that is used all over. It begins on a cache line, and a large one gets
 * huge pages, which save most of its faults and TLB misses. */
enum { HUGE_PAGE = 2 << 20 };
void *xmalloc_table(size_t size) __attribute__((returns_nonnull));
void *xcalloc_table(size_t count, size_t size) __attribute__((returns_nonnull));
void *xrealloc(void *old, size_t size) __attribute__((returns_nonnull));
void *xlengthen(void *array, size_t *count, size_t wanted, size_t size)
    __attribute__((returns_nonnull));
char *xstrdup(const char *text) __attribute__((returns_nonnull));
char *xstrndup(const char *text, size_t length) __attribute__((returns_nonnull));
char *xformat(const char *format, ...) PRINTF_LIKE(1, 2) __attribute__((returns_nonnull));

static inline void *xextend(void *array, size_t *count, size_t wanted, size_t size)
{
    return array && wanted <= *count ? array : xlengthen(array, count, wanted, size);
}

#endif
