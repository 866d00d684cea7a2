#ifndef CACHEBED_TEST_FIXTURES_H
#define CACHEBED_TEST_FIXTURES_H
#include "loadgen/trace/merge.h"

/* A trace file named "trace" that holds `bytes`, until the next call. Not to be released. */
const struct trace_files *memory_trace(struct span bytes);
/* Settings from "key=value;key=value". Aborts on a bad one. */
struct settings settings_from(const char *text);

#endif
