/* A set of counters is one list of X(name, help). These make everything else from it. */
#ifndef CACHEBED_COUNTERS_H
#define CACHEBED_COUNTERS_H
#include "common/base/json.h"

#define COUNTER_FIELD(name, help) uint64_t name;
/* For a function with `counters` (a pointer to the struct) and `json` in scope. */
#define COUNTER_TO_JSON(name, help) set_count(json, #name, counters->name);
#define COUNTER_ADD_JSON(name, help) counters->name += field_count(json, #name);
#define COUNTER_DOC_ROW(name, help) "| `" #name "` | " help " |\n"

#endif
