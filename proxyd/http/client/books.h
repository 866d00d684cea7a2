/* What is counted and logged of the clients' requests. */
#ifndef CACHEBED_HTTP_BOOKS_H
#define CACHEBED_HTTP_BOOKS_H
#include "proxyd/http/exchange.h"

/* Books the exchange, and closes it. */
void books_close(struct exchange *exchange);
/* As node_report(), with HTTP_COUNTERS too. */
void books_report(struct station *station, json_t *report);

#endif
