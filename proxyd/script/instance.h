/* What schemes and policies share: a script's surroundings, its settings and its counters. */
#ifndef CACHEBED_INSTANCE_H
#define CACHEBED_INSTANCE_H
#include "proxyd/cache/object.h"
#include "proxyd/script/vm.h"

/* The first callback of every kind is "start". */
enum { CALL_START };

/* A task, with the callbacks' names as its context: makes the globals, and runs the file. */
void instance_load(struct vm *vm, void *callbacks);
/* In a task, after that: fills `settings`, `counters`, `node` and `cache`, the last two also with
 * the given functions, and calls start(). */
void instance_start(struct vm *vm, const struct settings *settings, struct capacity capacity,
                    const luaL_Reg *node_functions, const luaL_Reg *cache_functions);
/* Adds the script's counters to a JSON object. */
void instance_report(struct vm *vm, json_t *counters);
void instance_free(struct vm *vm);

/* How a script knows an object: 63 bits of its key. */
static inline lua_Integer script_key(const struct key *key)
{
    return (lua_Integer)key_short(key);
}

#endif
