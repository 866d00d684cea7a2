/* What this process takes from its host. */
#ifndef CACHEBED_USAGE_H
#define CACHEBED_USAGE_H
#include <stdint.h>

/* Lifts the open-file limit as far as an ordinary user may, and returns it. */
uint64_t raise_file_limit(void);
uint64_t cpu_microseconds(void);
/* How long it could have run and had no core; -1 if the system does not say. */
int64_t cpu_wait_microseconds(void);
/* Peak resident memory in bytes; 0 if the system does not say. */
uint64_t peak_memory(void);

#endif
