/* Schemes and policies written in Lua, as the rest of the program sees them. docs/extending.md
 * describes what a script sees. */
#ifndef CACHEBED_SCRIPT_H
#define CACHEBED_SCRIPT_H
#include "common/settings/scripts.h"

extern const struct setting script_time, script_memory;

/* The `compile` of cluster.scheme and of cache.policy. */
const struct module *script_as_scheme(struct script *script, struct error *error);
const struct module *script_as_policy(struct script *script, struct error *error);

/* The first failure of a script in this process, with its node, file and line; or NULL. That
 * script runs no more: its node asks the origin, or evicts in the order of storing. */
const char *script_failure(void);

#endif
