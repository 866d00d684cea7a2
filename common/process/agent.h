/* The life of a launched process: the control channel, the mesh and the event loop. A proxy, the
 * origin and a load generator each supply a role. */
#ifndef CACHEBED_AGENT_H
#define CACHEBED_AGENT_H
#include "common/wire/mesh.h"

struct agent {
    struct event_base *base;
    struct settings settings;
    struct roster roster;
    unsigned self;
    struct sites sites;
    struct mesh *mesh;
    union address address; /* where it listens */
};

/* `state` is what start() returned. Callbacks marked optional may be NULL. */
struct role {
    const char *program, *job;
    /* `order` is the "configure" message. Fields added to `answer` go to the coordinator. */
    void *(*start)(struct agent *agent, const json_t *order, json_t *answer, struct error *error);
    void (*stop)(void *state);
    void (*on_message)(void *state, unsigned from, struct message *message);
    void (*on_change)(void *state, unsigned member, bool up); /* optional */
    void (*on_order)(void *state, const json_t *order);       /* optional: sees every order */
    /* Optional: runs after each round of events, and again by the time that it returns. */
    int64_t (*turn)(void *state, int64_t now);
    /* Adds to report["counters"], which only grow, and to `report` itself. */
    void (*report)(void *state, json_t *report);
};

/* Runs until stdin closes. Returns the exit status. */
int agent_main(int argc, char **argv, const struct role *role);

#endif
