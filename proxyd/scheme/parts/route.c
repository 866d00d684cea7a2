#include "proxyd/scheme/parts/route.h"

void route_forward(struct node *node, struct job *job, unsigned goal, const char *why)
{
    unsigned next = NOBODY;
    /* Routes that change under a request could otherwise send it round. */
    if (node->map && node->map->links && !node_has_forwarded(node, job)) {
        struct map_walk walk = {node->map, node->map->place_of[node->self], goal};
        do
            next = map_next_cache(&walk);
        while (next != NOBODY && !node_is_peer(node, next));
    }
    node_forward(node, job, next == NOBODY ? goal : next, why);
}

const char *route_store(struct node *node, const struct message *reply, bool wanted)
{
    return (wanted || cache_find(node->cache, &reply->key)) && node_store(node, reply) ? "stored"
                                                                                       : NULL;
}
