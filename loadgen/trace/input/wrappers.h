/* What a collector puts round each line of a log: syslog, Docker, Compose, Kubernetes. */
#ifndef CACHEBED_WRAPPERS_H
#define CACHEBED_WRAPPERS_H
#include "common/base/buffer.h"

enum { MOST_WRAPPERS = 3 };

struct wrapper;

/* The wrappers of one file, from the outside in. All zeros is none. */
struct wrappers {
    const struct wrapper *layers[MOST_WRAPPERS];
    size_t count;
    struct buffer texts[MOST_WRAPPERS], pieces;
    bool unfinished; /* the line goes on in the next: container runtimes cut lines at 16 KiB */
    uint64_t copies; /* further ones, where syslog says "message repeated" */
};

/* The wrapper that half of these lines have, or NULL. */
const struct wrapper *wrapper_find(struct span lines);
const char *wrapper_name(const struct wrapper *wrapper);
/* The line inside, until the next call. A line that lacks a wrapper stays as it is. */
struct span wrappers_remove(struct wrappers *wrappers, struct span line);
void wrappers_release(struct wrappers *wrappers);

#endif
