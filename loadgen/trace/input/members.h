/* The files inside archives. An archive can only be read in order, and its logs have to be merged
 * by time, so they pass into one temporary file that has no name, packed again. */
#ifndef CACHEBED_MEMBERS_H
#define CACHEBED_MEMBERS_H
#include "loadgen/trace/input/stream.h"

enum { MOST_MEMBERS = 10000 };

struct member_place {
    char *name; /* archive(member) */
    uint64_t start, length;
};

/* All zeros is none. */
struct members {
    struct member_place *places;
    size_t count, entries;
    int fd;
    bool opened;
    uint64_t end;
};

/* Adds the members of an archive and of those inside it, but for empty and hidden ones. The
 * stream stays the caller's. Every error names the file. */
bool members_add(struct members *members, struct stream *archive, const char *name,
                 struct error *error);
struct stream *members_open(const struct members *members, size_t index);
void members_release(struct members *members);

#endif
