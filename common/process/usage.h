/* What this process takes from its host. */
#ifndef CACHEBED_USAGE_H
#define CACHEBED_USAGE_H
#include <stdint.h>

/* Lifts the open-file limit as far as an ordinary user may, and returns it. */
uint64_t raise_file_limit(void);
uint64_t cpu_microseconds(void);
/* Peak resident memory in bytes; 0 if the system does not say. */
uint64_t peak_memory(void);

#endif
