/* The measures of results.json, from a tally. */
#ifndef CACHEBED_MEASURES_H
#define CACHEBED_MEASURES_H
#include "loadgen/client/tally.h"

/* Adds them to `json`. Only an open loop has an offered rate. */
void measures_add(json_t *json, const struct tally *tally, bool open_loop);
/* [share, microseconds] pairs, close together in the tail. */
json_t *latency_curve(const struct tally *tally);

#endif
