#include "coordinator/survey/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "coordinator/system/files.h"

enum { WRITE_SIZE = 128 << 10, CHUNK = 2048, AHEAD = 16 };

/* /tmp is often kept in memory. */
static const char *folder(void)
{
    const char *given = getenv("TMPDIR");
    if (given && *given)
        return given;
    return access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

static bool fail(struct error *error)
{
    return FAIL(error,
                "cannot write the prepared trace in %s: %s. It takes 40 bytes a request, and 40 "
                "and the URL for each object; TMPDIR chooses another folder",
                folder(), strerror(errno));
}

static off_t offset_of(uint64_t position)
{
    return (off_t)(sizeof(struct prepared_head) + position * sizeof(struct prepared_request));
}

static bool flush(struct draft *draft, size_t at_least, struct error *error)
{
    if (buffer_length(&draft->unwritten) < at_least)
        return true;
    bool ok = write_all(draft->fd, buffer_span(&draft->unwritten)) || fail(error);
    buffer_clear(&draft->unwritten);
    return ok;
}

static bool append(struct draft *draft, const void *bytes, size_t length, struct error *error)
{
    buffer_add(&draft->unwritten, (struct span){bytes, length});
    return flush(draft, WRITE_SIZE, error);
}

static bool overwrite(const struct draft *draft, const void *bytes, size_t length, off_t offset,
                      struct error *error)
{
    errno = ENOSPC; /* what a short write means */
    return pwrite(draft->fd, bytes, length, offset) == (ssize_t)length || fail(error);
}

bool draft_open(struct draft *draft, struct error *error)
{
    *draft = (struct draft){open(folder(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600)};
    if (draft->fd < 0 && (errno == EOPNOTSUPP || errno == EISDIR)) { /* as on NFS */
        char *path = xformat("%s/cachebed-XXXXXX", folder());
        if ((draft->fd = mkostemp(path, O_CLOEXEC)) >= 0)
            unlink(path);
        free(path);
    }
    const struct prepared_head blank = {0};
    return draft->fd >= 0 ? append(draft, &blank, sizeof blank, error) : fail(error);
}

bool draft_add(struct draft *draft, const struct prepared_request *request, struct error *error)
{
    draft->requests++;
    return append(draft, request, sizeof *request, error);
}

bool draft_set_time(struct draft *draft, uint64_t position, int64_t time, struct error *error)
{
    return flush(draft, 0, error) &&
           overwrite(draft, &time, sizeof time,
                     offset_of(position) + (off_t)offsetof(struct prepared_request, time), error);
}

/* From the end to the start, where each object's next request is the one last seen. */
static bool add_next_uses(struct draft *draft, size_t objects, struct error *error)
{
    uint64_t *next = xcalloc_table(objects + 1, sizeof *next);
    struct prepared_request *chunk = xcalloc(CHUNK, sizeof *chunk);
    bool ok = true;
    for (uint64_t end = draft->requests; ok && end;) {
        size_t count = MIN(CHUNK, end), length = count * sizeof *chunk;
        end -= count;
        ok = pread(draft->fd, chunk, length, offset_of(end)) == (ssize_t)length || fail(error);
        for (size_t i = count; ok && i--;) {
            __builtin_prefetch(&next[chunk[i < AHEAD ? 0 : i - AHEAD].object]);
            uint64_t *use = &next[chunk[i].object];
            chunk[i].next_use = *use ? (uint32_t)MIN(*use - (end + i), UINT32_MAX) : 0;
            *use = end + i;
        }
        ok = ok && overwrite(draft, chunk, length, offset_of(end), error);
    }
    free(chunk);
    free(next);
    return ok;
}

bool draft_finish(struct draft *draft, struct dictionary *objects, bool own_sizes, bool for_replay,
                  struct error *error)
{
    bool ok = true;
    for (size_t i = 0; ok && i < objects->count; i++) {
        const struct term *term = &objects->terms[i];
        struct prepared_object object = {.hash = term->hash,
                                         .size = term->note,
                                         .url_start = term->start,
                                         .url_length = (uint16_t)term->length};
        if (for_replay)
            object.key = key_of(dictionary_text(objects, term));
        ok = append(draft, &object, sizeof object, error);
    }
    const struct prepared_head head = {PREPARED_MAGIC, draft->requests, objects->count,
                                       buffer_length(&objects->text), own_sizes};
    ok = ok && flush(draft, 0, error) &&
         (write_all(draft->fd, buffer_span(&objects->text)) || fail(error));
    dictionary_release(objects);
    return ok && overwrite(draft, &head, sizeof head, 0, error) &&
           (!for_replay || add_next_uses(draft, head.objects, error));
}
