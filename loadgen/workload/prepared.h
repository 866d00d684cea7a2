/* The prepared trace: all that the survey made of a user's files, and all that generators and sim
 * read. It is a temporary file and no public format: a head, the requests, the objects, and the
 * text of their URLs. */
#ifndef CACHEBED_PREPARED_H
#define CACHEBED_PREPARED_H
#include "common/base/error.h"
#include "common/base/keymap.h"

/* In the writer's byte order, so that it tells a reader of another. */
#define PREPARED_MAGIC UINT64_C(0x6362707265700001)

struct prepared_head {
    uint64_t magic, requests, objects, url_bytes;
    uint64_t own_sizes; /* 1 if a request has its own size, and 0 if its object's */
};

struct prepared_request {
    int64_t time, expires; /* as in struct record */
    uint64_t size;         /* as logged */
    uint32_t object;
    uint32_t source;   /* its file with load.assign = file, or else its client; each from 0 */
    uint32_t next_use; /* how many requests on its object is asked for again; 0 for never */
    uint16_t flags, service_class;
};

struct prepared_object {
    struct key key;
    uint64_t hash; /* hash_span() of its URL */
    uint64_t size;
    uint64_t url_start : 48, url_length : 16;
};

/* One request, put together. The pointers last until the next. */
struct prepared_item {
    const struct prepared_request *request;
    const struct prepared_object *object;
    struct span url;
    uint64_t size;
};

struct prepared;

struct prepared *prepared_open(const char *path, struct error *error);
void prepared_close(struct prepared *prepared);
bool prepared_ended(const struct prepared *prepared);
/* False if the file is damaged. */
bool prepared_next(struct prepared *prepared, struct prepared_item *item, struct error *error);
/* As workload_foretell(). */
void prepared_foretell(struct prepared *prepared, const struct keymap *const *table);
void prepared_rewind(struct prepared *prepared);

#endif
