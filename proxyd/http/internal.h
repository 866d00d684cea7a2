/* What the files of the gateway share. A request comes in by intake.c and goes to the node. What
 * the node sends on leaves by upstream.c, and what it answers by respond.c. */
#ifndef CACHEBED_HTTP_INTERNAL_H
#define CACHEBED_HTTP_INTERNAL_H
#include "common/http/fetch.h"
#include "proxyd/http/access_log.h"
#include "proxyd/http/counters.h"
#include "proxyd/http/gateway.h"
#include "proxyd/http/options.h"
#include "proxyd/http/rules.h"
#include "proxyd/http/variants.h"

struct gateway {
    struct agent *agent;
    struct node *node;
    struct http_options options;
    struct mark mark;
    struct member_name name;
    char *via;                    /* its own entry, after the version */
    struct buffer default_origin; /* http://host:port, for requests that name only a path */
    struct fetcher fetcher;
    struct variants variants;
    struct outsiders *outsiders;
    struct access_log log;
    struct list busy, idle; /* exchanges */
    size_t busy_count;
    uint64_t next_id, kept_bytes;
    bool said_full;
    struct http_counters counters;
};

/* Where an exchange's reply is from. */
enum source {
    SOURCE_UPSTREAM,
    SOURCE_CACHE,
    SOURCE_CONFIRMED, /* the cache, after a 304 */
    SOURCE_SHARED,    /* another exchange's fetch */
    SOURCE_REFUSAL,
    SOURCE_FAILURE,
    SOURCE_PAGE,
};

/* One request and its reply. */
struct exchange {
    /* These keep their memory from one request to the next. */
    struct buffer url, via, statuses; /* the last two as they came from upstream */
    struct buffer trailer;
    struct head orphan; /* the request's head, once its client has gone */
    struct fetch fetch;

    struct gateway *gateway; /* zeroed for each request from here on */
    struct list link;
    struct visit *visit; /* NULL once the client has gone */
    const struct head *request;
    union address client;
    uint16_t entry;  /* of a member's request */
    unsigned sender; /* a member, or NOBODY */
    int64_t arrived;
    struct key url_key;
    struct variant variant;
    struct directives directives;
    unsigned flags; /* of the request */
    bool bypasses;  /* the node never sees it */
    bool spoiled;   /* its URL was invalidated while it was under way */
    struct entity *stale;

    /* Upstream: */
    struct message asked; /* without its spans */
    unsigned to;
    int64_t asked_at;
    unsigned upstream_status;
    bool waiting; /* for a reply from `to` */
    bool validating, declined, guarded;

    /* Downstream: */
    struct entity *entity;
    enum source source;
    uint64_t sent;      /* of what is in the body; UINT64_MAX if none of it is to be */
    size_t pause_after; /* bytes of the body, after which it waits a little */
    unsigned status, crossings;
    bool remote_hit, stored;
    bool begun, settled; /* the head has left; the node is done with it */
    bool cut;            /* the body will never be whole */
};

struct exchange *exchange_open(struct gateway *gateway, struct visit *visit);
void exchange_close(struct exchange *exchange);
void exchanges_free(struct gateway *gateway);
/* Makes `entity` its reply, and takes over the caller's hold of it. */
void exchange_set_reply(struct exchange *exchange, struct entity *entity, enum source source);
void exchange_set_error(struct exchange *exchange, enum source source, unsigned status,
                        const char *format, ...) PRINTF_LIKE(4, 5);

#define GUARDED_TEXT \
    "loopback and link-local addresses are closed to clients from other hosts, " \
    "unless http.destinations lists them"

extern const struct server_events intake_events;
/* Whether any client may have the exchange's URL from this address, not only a nearby one. */
bool intake_may_reach(const struct exchange *exchange, const union address *address);

/* Sends the request on: as the node says, or with no `message` straight to the origin. */
void upstream_ask(struct exchange *exchange, unsigned to, struct message *message);
void upstream_add_body(struct exchange *exchange, struct span bytes);
/* Gives up the fetch, and ends the exchange as failed. */
void upstream_abandon(struct exchange *exchange);

/* Sends what there is of the reply. It may close the exchange, as may the next. */
void respond_more(struct exchange *exchange);
/* The reply is all there. `reply` is the node's, or NULL if the node has no part in it. */
void respond_settle(struct exchange *exchange, const struct message *reply);

/* Makes the reply to a request for one of the proxy's own pages. False if it is for none. */
bool pages_serve(struct exchange *exchange);

/* Voids the copies of a URL, here and at the cluster's other proxies. */
void gateway_invalidate(struct gateway *gateway, struct span url);

#endif
