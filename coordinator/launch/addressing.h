/* Which of a host's addresses carries the experiment. */
#ifndef CACHEBED_ADDRESSING_H
#define CACHEBED_ADDRESSING_H
#include "coordinator/launch/hosts.h"

/* Gives each host that is ready its address, or its trouble. Fails only for what is no single
 * host's fault. `memory` keeps what was looked up and said, from one run to the next. */
bool hosts_find_addresses(struct hosts *hosts, const struct settings *settings, json_t *memory,
                          struct error *error);

#endif
