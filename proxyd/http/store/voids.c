#include "proxyd/http/store/voids.h"

struct voided {
    struct keyed keyed;
    struct list link;
    int64_t time;
};

void voids_init(struct voids *voids)
{
    *voids = (struct voids){.forgotten = INT64_MIN, .all = INT64_MIN};
    list_init(&voids->recent);
}

void voids_release(struct voids *voids)
{
    keymap_free_all(&voids->by_url);
}

void voids_add(struct voids *voids, const struct key *url, int64_t now)
{
    struct voided *voided = (struct voided *)keymap_find(&voids->by_url, url);
    if (!voided && voids->by_url.count == VOID_LIMIT) {
        voided = CONTAINER_OF(voids->recent.next, struct voided, link);
        voids->forgotten = voided->time;
    }
    if (voided) {
        keymap_remove(&voids->by_url, &voided->keyed);
        list_remove(&voided->link);
    } else {
        voided = NEW(struct voided);
    }
    *voided = (struct voided){{*url}, .time = now};
    keymap_add(&voids->by_url, &voided->keyed);
    list_append(&voids->recent, &voided->link);
}

int64_t voids_latest(const struct voids *voids, const struct key *url)
{
    const struct voided *voided = (const struct voided *)keymap_find(&voids->by_url, url);
    return MAX(voids->all, voided ? voided->time : voids->forgotten);
}
