/* What every unit test includes. They run from the project's root. */
#ifndef CACHEBED_TEST_UNIT_H
#define CACHEBED_TEST_UNIT_H
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>

#include "common/base/random.h"
#include "coordinator/system/files.h"
#include "tests/support/fixtures.h"

#define TEST(name) static void name(void **state)
#define assert_near(value, expected, margin) assert_true(fabs((value) - (expected)) <= (margin))

/* Reads a file of reference data, or skips the test where ../shared is absent. */
static inline void read_shared(const char *name, struct buffer *out)
{
    char path[256];
    snprintf(path, sizeof path, "../shared/%s", name);
    struct error error;
    if (!file_read(path, out, &error)) {
        print_message("no reference data: %s\n", error.text);
        skip();
    }
}

#endif
