#include "common/base/alloc.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#include "common/base/version.h"

static void *checked(void *memory)
{
    if (!memory) {
        fputs("out of memory\n", stderr);
        _Exit(EXIT_FAILED);
    }
    return memory;
}

void *xmalloc(size_t size)
{
    return checked(malloc(size ? size : 1));
}

void *xcalloc(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size ? size : 1));
}

void *xmalloc_table(size_t size)
{
    enum { CACHE_LINE = 64 };
    void *table;
    if (posix_memalign(&table, size >= HUGE_PAGE ? HUGE_PAGE : CACHE_LINE, size))
        table = NULL;
    else if (size >= HUGE_PAGE)
        madvise(table, size / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
    return checked(table);
}

void *xcalloc_table(size_t count, size_t size)
{
    return memset(xmalloc_table(count * size), 0, count * size);
}

void *xrealloc(void *old, size_t size)
{
    return checked(realloc(old, size ? size : 1));
}

/* The capacity is implied by the count, so callers keep one number and appends stay cheap. */
static size_t capacity_for(size_t count)
{
    return count <= 4 ? 4 : (size_t)2 << (63 - __builtin_clzll(count - 1));
}

void *xlengthen(void *array, size_t *count, size_t wanted, size_t size)
{
    if (!array || capacity_for(wanted) > capacity_for(*count))
        array = xrealloc(array, capacity_for(wanted) * size);
    memset((char *)array + *count * size, 0, (wanted - *count) * size);
    *count = wanted;
    return array;
}

char *xstrdup(const char *text)
{
    return checked(strdup(text));
}

char *xstrndup(const char *text, size_t length)
{
    return checked(strndup(length ? text : "", length));
}

char *xformat(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return checked(length < 0 ? NULL : text);
}
