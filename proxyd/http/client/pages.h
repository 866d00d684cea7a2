/* What a proxy answers itself: its counters, its digest, and requests that may go no further. */
#ifndef CACHEBED_HTTP_PAGES_H
#define CACHEBED_HTTP_PAGES_H
#include "proxyd/http/exchange.h"

/* Makes the reply to a request for one of the proxy's own pages. False if it is for none. */
bool pages_serve(struct exchange *exchange);

#endif
