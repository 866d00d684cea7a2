/* The beginning and end of an exchange, and what is counted and logged of it. */
#include <stdarg.h>
#include <stdio.h>

#include "common/base/clock.h"
#include "proxyd/http/internal.h"
#include "proxyd/scheme/scheme.h"

struct exchange *exchange_open(struct gateway *gateway, struct visit *visit)
{
    struct exchange *exchange = list_empty(&gateway->idle)
                                    ? NEW(struct exchange)
                                    : CONTAINER_OF(list_pop(&gateway->idle), struct exchange, link);
    memset(&exchange->gateway, 0, sizeof *exchange - offsetof(struct exchange, gateway));
    buffer_clear(&exchange->url);
    buffer_clear(&exchange->via);
    buffer_clear(&exchange->statuses);
    buffer_clear(&exchange->trailer);
    exchange->gateway = gateway;
    exchange->visit = visit;
    exchange->request = visit_head(visit);
    exchange->client = visit->from;
    exchange->sender = exchange->to = NOBODY;
    exchange->arrived = clock_wall();
    visit->owner = exchange;
    list_append(&gateway->busy, &exchange->link);
    gateway->busy_count++;
    return exchange;
}

void exchange_set_reply(struct exchange *exchange, struct entity *entity, enum source source)
{
    blob_drop((struct blob *)exchange->entity);
    exchange->entity = entity;
    exchange->source = source;
}

void exchange_set_error(struct exchange *exchange, enum source source, unsigned status,
                        const char *format, ...)
{
    static const char *const fields[] = {"Cache-Control",
                                         "no-store",
                                         "Content-Type",
                                         "text/plain; charset=utf-8",
                                         "X-Content-Type-Options",
                                         "nosniff",
                                         NULL};
    char cause[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    char *line = xformat("cachebed %s: %s\n", exchange->gateway->name.text, cause);
    exchange_set_reply(exchange, entity_make(status, fields, span_of(line)), source);
    free(line);
}

static uint64_t *counter_of(const struct exchange *exchange)
{
    struct http_counters *counters = &exchange->gateway->counters;
    if (exchange->source == SOURCE_REFUSAL)
        return &counters->http_refused;
    if (exchange->source == SOURCE_FAILURE || exchange->cut)
        return &counters->http_failed;
    if (exchange->bypasses)
        return &counters->http_passed;
    if (exchange->source == SOURCE_CACHE)
        return &counters->http_local_hits;
    return exchange->remote_hit ? &counters->http_remote_hits : &counters->http_misses;
}

static const char *result_code(const struct exchange *exchange)
{
    if (exchange->source == SOURCE_CACHE)
        return exchange->status == 304 ? "TCP_IMS_HIT" : "TCP_MEM_HIT";
    if (exchange->source == SOURCE_CONFIRMED)
        return "TCP_REFRESH_UNMODIFIED";
    if (exchange->source == SOURCE_REFUSAL && exchange->status != 504)
        return exchange->status == 403 ? "TCP_DENIED" : "NONE_NONE";
    if (exchange->validating)
        return exchange->source == SOURCE_FAILURE ? "TCP_REFRESH_FAIL_ERR" : "TCP_REFRESH_MODIFIED";
    if (exchange->source == SOURCE_SHARED)
        return "TCP_CF_MISS";
    return exchange->flags & FLAG_RELOAD ? "TCP_CLIENT_REFRESH_MISS" : "TCP_MISS";
}

static const char *hierarchy_code(const struct exchange *exchange)
{
    const struct agent *agent = exchange->gateway->agent;
    const struct scheme *scheme = scheme_of(&agent->settings);
    if (exchange->to >= agent->roster.proxies)
        return "HIER_DIRECT";
    if (exchange->asked.flags & FLAG_ONLY_IF_CACHED)
        return scheme->digest ? "CD_SIBLING_HIT" : "SIBLING_HIT";
    return strcmp(scheme->module.name, "carp") == 0 ? "CARP" : "ANY_OLD_PARENT";
}

static void log_exchange(const struct exchange *exchange)
{
    int64_t now = clock_wall();
    bool went_on = exchange->to != NOBODY && exchange->source != SOURCE_SHARED &&
                   exchange->source != SOURCE_REFUSAL;
    struct span url = buffer_span(&exchange->url);
    struct access access = {
        .time = now,
        .took = now - exchange->arrived,
        .client = &exchange->client,
        .result = result_code(exchange),
        .aborted = exchange->cut || !exchange->visit,
        .status = exchange->status,
        .bytes = exchange->visit ? exchange->visit->sent : 0,
        .method = exchange->request->method,
        .url = url.length ? url : span_first(head_first(exchange->request), URL_LIMIT),
        .hierarchy = went_on ? hierarchy_code(exchange) : "HIER_NONE",
        .server = went_on ? &exchange->fetch.address : NULL,
        .type = exchange->entity ? head_get(&exchange->entity->head, "Content-Type") : span_of(""),
    };
    access_log_add(&exchange->gateway->log, &access);
}

static void let_go(struct exchange *exchange)
{
    fetch_cancel(&exchange->fetch);
    blob_drop((struct blob *)exchange->entity);
    blob_drop((struct blob *)exchange->stale);
    exchange->entity = exchange->stale = NULL;
    exchange->waiting = false;
    list_remove(&exchange->link);
    list_append(exchange->gateway->idle.next, &exchange->link); /* at the front: it is warm */
    exchange->gateway->busy_count--;
}

void exchange_close(struct exchange *exchange)
{
    struct gateway *gateway = exchange->gateway;
    bool entered_here = exchange->sender >= roster_generator(&gateway->agent->roster, 0);
    if (entered_here && exchange->source != SOURCE_PAGE) {
        gateway->counters.http_requests++;
        ++*counter_of(exchange);
        if (access_log_is_on(&gateway->log))
            log_exchange(exchange);
    }
    let_go(exchange);
}

void exchanges_free(struct gateway *gateway)
{
    LIST_EACH (at, &gateway->busy) {
        struct exchange *exchange = CONTAINER_OF(at, struct exchange, link);
        if (exchange->visit)
            visit_abort(exchange->visit);
        let_go(exchange);
    }
    LIST_EACH (at, &gateway->idle) {
        struct exchange *exchange = CONTAINER_OF(at, struct exchange, link);
        buffer_release(&exchange->url);
        buffer_release(&exchange->via);
        buffer_release(&exchange->statuses);
        buffer_release(&exchange->trailer);
        head_release(&exchange->orphan);
        fetch_release(&exchange->fetch);
        free(exchange);
    }
}
