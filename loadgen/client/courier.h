/* Carries the clients' requests as HTTP, each on a connection that nothing else uses meanwhile. */
#ifndef CACHEBED_CLIENT_COURIER_H
#define CACHEBED_CLIENT_COURIER_H
#include "common/process/agent.h"

struct courier;
typedef void courier_reply_fn(void *context, const struct message *reply);

/* `outside` lists the proxies if they are not ours, and is NULL otherwise. */
struct courier *courier_new(struct agent *agent, const json_t *outside, courier_reply_fn *on_reply,
                            void *context);
void courier_free(struct courier *courier);
void courier_locate_origin(struct courier *courier, const union address *address);
/* Gives up an earlier request with the same tag. One that fails gets a reply with FLAG_FAILED. */
void courier_send(struct courier *courier, unsigned to, struct message *request);
/* Where and why a request first failed, or NULL. */
const char *courier_first_failure(const struct courier *courier);

#endif
