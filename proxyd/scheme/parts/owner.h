/* What the schemes share in which a hash gives each object its owners, and only they store it. */
#ifndef CACHEBED_OWNER_H
#define CACHEBED_OWNER_H
#include "proxyd/scheme/scheme.h"

enum { MOST_COPIES = 8 };

/* Sends the job to `owner`, or deals with it if that is this node. With `relay` the reply comes
 * back through this node; otherwise the owner answers the client. */
void owner_route(struct node *node, struct job *job, unsigned owner, bool relay);
/* The same for an object with `count` owners, dead ones included. They share its requests, so that
 * it stays warm at each; one that misses asks the next, and the last the origin. Returns false, and
 * leaves the job, if all are down. */
bool owners_route(struct node *node, struct job *job, const unsigned *owners, unsigned count,
                  bool relay);
/* Stores what came from the origin. */
const char *owner_on_reply(struct node *node, void *state, struct job *job, unsigned from,
                           struct message *reply);
/* For owners_route(), which takes the job's `step`: an owner stores another's reply too. */
const char *owners_on_reply(struct node *node, void *state, struct job *job, unsigned from,
                            struct message *reply);

#endif
