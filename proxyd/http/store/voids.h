/* When each URL was last invalidated here, so that a copy from before then is known for what it is
 * when it comes from a fetch that was under way, or from a peer that has not heard. Times are
 * monotonic. */
#ifndef CACHEBED_VOIDS_H
#define CACHEBED_VOIDS_H
#include "common/base/keymap.h"
#include "common/base/list.h"

enum { VOID_LIMIT = 1 << 18 };

struct voids {
    struct keymap by_url;
    struct list recent;
    int64_t forgotten; /* of the latest that has had to make room */
    int64_t all;       /* when every URL was invalidated at once */
};

void voids_init(struct voids *voids);
void voids_release(struct voids *voids);
void voids_add(struct voids *voids, const struct key *url, int64_t now);
/* The latest time at which the URL may have been invalidated; INT64_MIN if it never was. */
int64_t voids_latest(const struct voids *voids, const struct key *url);

#endif
