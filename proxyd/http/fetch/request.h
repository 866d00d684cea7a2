/* Where a request goes next, and what is sent there. */
#ifndef CACHEBED_HTTP_REQUEST_H
#define CACHEBED_HTTP_REQUEST_H
#include "proxyd/http/exchange.h"

/* In a replay the origin is one of ours too. */
bool request_goes_to_member(const struct exchange *exchange);
bool request_goes_to_real_origin(const struct exchange *exchange);
/* Whether it asks a sibling of ours for a stale copy too, having none itself. */
bool request_borrows(const struct exchange *exchange);

/* Starts the exchange's fetch from exchange->to, now or once a small body is whole. `message` is
 * the node's, or NULL. */
void request_send(struct exchange *exchange, const struct message *message);
/* `bytes` is empty at the body's end. Returns false if no more should come until some has left. */
bool request_add_body(struct exchange *exchange, struct span bytes);

#endif
