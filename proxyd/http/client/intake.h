/* A request's way in: who may ask for what, and the message that the node gets. */
#ifndef CACHEBED_HTTP_INTAKE_H
#define CACHEBED_HTTP_INTAKE_H
#include "common/http/server.h"

/* Their context is the station. */
extern const struct server_events intake_events;

#endif
