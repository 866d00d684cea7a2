/* What the machine that this process runs on is like. */
#ifndef CACHEBED_MACHINE_H
#define CACHEBED_MACHINE_H
#include "common/base/json.h"

/* The cores that we may use. */
unsigned machine_cores(void);
/* "cpu_model", "cores", "cpu_speed" and "load", as a host has them in results. */
json_t *machine_describe(void);
/* "interface", "address" and "bits" of each address at which another host could reach this one. */
json_t *machine_addresses(void);

#endif
