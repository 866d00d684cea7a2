/* A failure in words. A function that takes a `struct error` fills it when it returns false or
 * NULL, and callers on the way up add the place. */
#ifndef CACHEBED_ERROR_H
#define CACHEBED_ERROR_H
#include <stdbool.h>

#include "common/base/alloc.h"

struct error {
    char text[2048];
};

void error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

static inline bool error_result(void)
{
    return false;
}

/* Both yield false, for `return FAIL(...)`. FAIL_AT puts "place: " before the present text. */
#define FAIL(error, ...) (error_set((error), __VA_ARGS__), error_result())
#define FAIL_AT(error, ...) (error_prefix((error), __VA_ARGS__), error_result())

#endif
