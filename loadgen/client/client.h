/* The clients of one generator, with no sockets and no clock. They send their share of the
 * workload, and give each request exactly one ending, whatever fails on its way. */
#ifndef CACHEBED_CLIENT_H
#define CACHEBED_CLIENT_H
#include "common/base/counters.h"
#include "common/settings/settings.h"
#include "common/wire/map.h"
#include "loadgen/trace/files.h"

extern const struct setting load_concurrency, load_generators, load_timeout, load_retries,
    report_paths;

#define CLIENT_COUNTERS(X) \
    X(attempts, "Requests that a generator sent, retries included") \
    X(timeouts, "Attempts that it gave up waiting for") \
    X(stale_replies, "Replies that came after their attempt was given up") \
    X(wrong_replies, "Replies with another object's key, or a wrong body") \
    X(shared_bytes, "The sizes of the misses that shared another's fetch") \
    X(false_miss_replies, "Replies that the audit had marked as false misses") \
    X(clock_jumps, "Gaps in the workload so long that the timers skipped the rest of them") \
    X(late_for_cluster, "Open loop: requests over 10 ms late, having waited for one to end") \
    X(late_for_generator, "Open loop: requests over 10 ms late for no such reason")

struct client;

struct client_state {
    uint64_t position; /* of the first request that is neither sent nor another generator's */
    uint64_t done, in_flight;
    bool held;     /* by its limit */
    bool finished; /* every request has ended */
};

typedef void client_send_fn(void *context, unsigned to, struct message *message);

/* `settings` and `files` must outlive the client. It sends nothing before its first limit. */
struct client *client_new(const struct settings *settings, const struct trace_files *files,
                          const struct roster *roster, unsigned self, client_send_fn *send,
                          void *context, struct error *error);
void client_free(struct client *client);

/* The proxy that is the request's nearest holder, or NOBODY. Its context is that of `send`. */
typedef unsigned client_oracle_fn(void *context, const struct message *request);
/* Before its first limit. `map` must outlive it. Either may be NULL. */
void client_locate(struct client *client, const struct map *map, client_oracle_fn *oracle);

/* For a transport on which nobody reads a request's URL, or its length. */
void client_omit_urls(struct client *client);

struct client_limit {
    uint64_t until;  /* it may send the requests before this position */
    bool stop_clock; /* a wait there is left out of the elapsed time and of the open loop's plan */
    int64_t due; /* by this planned time it counts as being there, however far it is; or NEVER */
    bool ticks;  /* the proxies have timers on the workload's clock */
    const bool *paused; /* by proxy */
};

void client_limit(struct client *client, const struct client_limit *limit, int64_t now);
void client_on_message(struct client *client, const struct message *reply, int64_t now);
void client_on_change(struct client *client, unsigned member, bool up, int64_t now);
/* Sends what it can. Call it after any event, and again by *wake. False if the workload broke. */
bool client_turn(struct client *client, int64_t now, int64_t *wake, struct error *error);

struct client_state client_state(const struct client *client);
struct workload *client_workload(struct client *client);
/* Lines of the path log. The caller takes them away. */
struct buffer *client_paths(struct client *client);
/* Adds to report["counters"], and the tallies to `report`: with `brief`, only the phases'. */
void client_report(struct client *client, bool brief, json_t *report);

#define PATHS_HEADER "request\turl\tentry\toutcome\thops\tlatency_us\tpath\n"

#endif
