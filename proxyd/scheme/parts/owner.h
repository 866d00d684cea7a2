/* What the schemes share in which each object has one owner, and only the owner stores it. */
#ifndef CACHEBED_OWNER_H
#define CACHEBED_OWNER_H
#include "proxyd/scheme/scheme.h"

/* Sends the job to `owner`, or deals with it if that is this node. With `relay` the reply comes
 * back through this node; otherwise the owner answers the client. */
void owner_route(struct node *node, struct job *job, unsigned owner, bool relay);
const char *owner_on_reply(struct node *node, void *state, struct job *job, unsigned from,
                           struct message *reply);

#endif
