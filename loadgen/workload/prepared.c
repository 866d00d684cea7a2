#include "loadgen/workload/prepared.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/wire/message.h"

enum {
    CHUNK = 2048, /* requests are read, not mapped, so that memory does not follow their count */
    AHEAD = 8,    /* how many requests early an object's URL is fetched from memory */
};

struct prepared {
    int fd;
    struct prepared_head head;
    char *map;
    size_t map_length;
    const struct prepared_object *objects;
    const char *urls;
    const struct keymap *const *table;
    uint64_t read; /* requests, up to the end of the chunk */
    size_t at, count;
    struct prepared_request chunk[CHUNK];
};

static bool fail_to_read(struct error *error)
{
    return FAIL(error, "cannot read the prepared trace: %s", strerror(errno));
}

static bool fail_as_damaged(struct error *error)
{
    return FAIL(error, "the prepared trace is damaged, or from another kind of host");
}

static bool map_objects(struct prepared *prepared, struct error *error)
{
    const struct prepared_head *head = &prepared->head;
    struct stat status;
    if (prepared->fd < 0 || fstat(prepared->fd, &status) ||
        pread(prepared->fd, &prepared->head, sizeof *head, 0) < 0)
        return fail_to_read(error);
    uint64_t length = (uint64_t)status.st_size;
    uint64_t objects = sizeof *head + head->requests * sizeof(struct prepared_request);
    uint64_t urls = objects + head->objects * sizeof(struct prepared_object);
    if (head->magic != PREPARED_MAGIC || head->requests > length || head->objects > length ||
        head->url_bytes > length || urls + head->url_bytes != length)
        return fail_as_damaged(error);
    uint64_t start = objects - objects % (uint64_t)sysconf(_SC_PAGESIZE);
    if (start == length)
        return true;
    void *map = mmap(NULL, length - start, PROT_READ, MAP_SHARED, prepared->fd, (off_t)start);
    if (map == MAP_FAILED)
        return fail_to_read(error);
    prepared->map = map;
    prepared->map_length = length - start;
    prepared->objects = (const void *)(prepared->map + (objects - start));
    prepared->urls = prepared->map + (urls - start);
    return true;
}

struct prepared *prepared_open(const char *path, struct error *error)
{
    struct prepared *prepared = NEW(struct prepared);
    prepared->fd = open(path, O_RDONLY | O_CLOEXEC);
    if (map_objects(prepared, error))
        return prepared;
    prepared_close(prepared);
    return NULL;
}

void prepared_close(struct prepared *prepared)
{
    if (!prepared)
        return;
    if (prepared->map)
        munmap(prepared->map, prepared->map_length);
    if (prepared->fd >= 0)
        close(prepared->fd);
    free(prepared);
}

bool prepared_ended(const struct prepared *prepared)
{
    return prepared->at == prepared->count && prepared->read == prepared->head.requests;
}

static bool read_chunk(struct prepared *prepared, struct error *error)
{
    size_t count = MIN(CHUNK, prepared->head.requests - prepared->read);
    size_t length = count * sizeof *prepared->chunk;
    ssize_t got = pread(prepared->fd, prepared->chunk, length,
                        (off_t)(sizeof prepared->head + prepared->read * sizeof *prepared->chunk));
    if (got != (ssize_t)length)
        return got < 0 ? fail_to_read(error) : fail_as_damaged(error);
    for (size_t i = 0; i < count; i++)
        if (prepared->chunk[i].object >= prepared->head.objects ||
            prepared->chunk[i].service_class >= CLASS_LIMIT)
            return fail_as_damaged(error);
    prepared->read += count;
    prepared->count = count;
    prepared->at = 0;
    return true;
}

bool prepared_next(struct prepared *prepared, struct prepared_item *item, struct error *error)
{
    if (prepared->at == prepared->count && !read_chunk(prepared, error))
        return false;
    const struct prepared_request *request = &prepared->chunk[prepared->at++];
    if (prepared->at + 2 * (size_t)AHEAD < prepared->count) {
        const struct prepared_object *coming = &prepared->objects[request[2 * AHEAD].object];
        __builtin_prefetch(coming);
        __builtin_prefetch((const char *)(coming + 1) - 1);
        __builtin_prefetch(prepared->urls + prepared->objects[request[AHEAD].object].url_start);
        const struct keymap *table = prepared->table ? *prepared->table : NULL;
        if (table) {
            keymap_expect(table, &prepared->objects[request[AHEAD].object].key);
            keymap_expect_soon(table, &prepared->objects[request[AHEAD / 4].object].key);
        }
    }
    const struct prepared_object *object = &prepared->objects[request->object];
    if ((uint64_t)object->url_start + object->url_length > prepared->head.url_bytes)
        return fail_as_damaged(error);
    *item = (struct prepared_item){request,
                                   object,
                                   {prepared->urls + object->url_start, object->url_length},
                                   prepared->head.own_sizes ? request->size : object->size};
    return true;
}

void prepared_rewind(struct prepared *prepared)
{
    prepared->read = prepared->at = prepared->count = 0;
}

void prepared_foretell(struct prepared *prepared, const struct keymap *const *table)
{
    prepared->table = table;
}
