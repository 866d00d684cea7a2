/* Lists of hosts as users write them: "alpha, ann@beta=10.1.0.2, n[1-3,07], @more.txt". */
#ifndef CACHEBED_HOSTLIST_H
#define CACHEBED_HOSTLIST_H
#include "common/base/buffer.h"
#include "common/base/error.h"

enum { HOSTLIST_LIMIT = 8192 };

/* All zeros is empty. */
struct hostlist {
    struct listed_host {
        char *name;
        char *address; /* what follows '=', or NULL */
    } * items;
    size_t count;
};

/* Adds to `list`, which must be released even on failure. */
bool hostlist_parse(struct hostlist *list, struct span text, struct error *error);
void hostlist_release(struct hostlist *list);
/* Appends the list with each @FILE replaced by what it holds, so that it stands by itself. */
bool hostlist_inline(struct span text, struct buffer *out, struct error *error);

#endif
