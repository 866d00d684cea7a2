/* How much a machine lets us have. 0 is no known limit. */
#ifndef CACHEBED_ROOM_H
#define CACHEBED_ROOM_H
#include "common/base/json.h"

#define ROOM_LIMITS(X) \
    X(memory_bytes)  /* with swap, and within our control group's limit */ \
    X(address_space) /* of one process: ulimit -v */ \
    X(open_files)    /* of one process: ulimit -n */ \
    X(system_files)  /* of all: fs.file-max */

struct room {
#define ROOM_FIELD(name) uint64_t name;
    ROOM_LIMITS(ROOM_FIELD)
};

struct room room_here(void);
json_t *room_to_json(struct room room);
struct room room_from_json(const json_t *json);

#endif
