/* Gets the hosts ready, all at once: logs in, finds their addresses, and copies what they lack. */
#ifndef CACHEBED_SHIP_H
#define CACHEBED_SHIP_H
#include "coordinator/launch/hosts.h"
#include "loadgen/trace/merge.h"

/* Tries every host that is used, and notes each one's trouble. The error is that of the first. */
bool hosts_prepare(struct hosts *hosts, const struct settings *settings,
                   const struct trace_files *traces, struct error *error);
/* The traces as a generator on `host` finds them. */
json_t *hosts_traces(const struct hosts *hosts, const struct host *host,
                     const struct trace_files *traces);

#endif
