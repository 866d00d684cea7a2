#include "proxyd/scheme/parts/owner.h"

void owner_route(struct node *node, struct job *job, unsigned owner, bool relay)
{
    /* A peer's choice stands, even while the two disagree on who is up: so nothing can loop. */
    if (owner == node->self || job->from_peer) {
        if (!node_serve(node, job))
            node_forward(node, job, node->origin, "miss");
    } else if (relay) {
        node_forward(node, job, owner, "to owner");
    } else {
        node_hand_over(node, job, owner, "to owner");
    }
}

const char *owner_on_reply(struct node *node, void *state, struct job *job, unsigned from,
                           struct message *reply)
{
    return from == node->origin && node_store(node, reply) ? "stored" : NULL;
}
