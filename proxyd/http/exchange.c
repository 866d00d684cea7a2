#include "proxyd/http/exchange.h"

#include <stdarg.h>
#include <stdio.h>

#include "common/base/clock.h"

struct exchange *exchange_open(struct station *station, struct visit *visit)
{
    struct exchange *exchange = list_empty(&station->idle)
                                    ? NEW(struct exchange)
                                    : CONTAINER_OF(list_pop(&station->idle), struct exchange, link);
    memset(&exchange->station, 0, sizeof *exchange - offsetof(struct exchange, station));
    buffer_clear(&exchange->url);
    buffer_clear(&exchange->via);
    buffer_clear(&exchange->statuses);
    buffer_clear(&exchange->selector);
    buffer_clear(&exchange->trailer);
    list_init(&exchange->in_held);
    exchange->station = station;
    exchange->visit = visit;
    exchange->request = visit_head(visit);
    exchange->client = visit->from;
    exchange->sender = exchange->to = NOBODY;
    exchange->arrived = clock_wall();
    exchange->began = clock_now();
    visit->owner = exchange;
    list_append(&station->busy, &exchange->link);
    station->busy_count++;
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
    char *line = xformat("cachebed %s: %s\n", exchange->station->name.text, cause);
    exchange_set_reply(exchange, entity_make(status, fields, span_of(line)), source);
    free(line);
}

bool exchange_is_for_default_origin(const struct exchange *exchange)
{
    struct span origin = buffer_span(&exchange->station->default_origin);
    struct span url = buffer_span(&exchange->url);
    return exchange->station->options.keeps_host ||
           (origin.length && url.length > origin.length && url.data[origin.length] == '/' &&
            memcmp(url.data, origin.data, origin.length) == 0);
}

bool exchange_may_reach(const struct exchange *exchange, const union address *address)
{
    return !address_is_guarded(address) || exchange_is_for_default_origin(exchange) ||
           networks_have(&exchange->station->options.destinations, address);
}

void exchange_close(struct exchange *exchange)
{
    fetch_cancel(&exchange->fetch);
    blob_drop((struct blob *)exchange->entity);
    blob_drop((struct blob *)exchange->stale);
    blob_drop((struct blob *)exchange->borrowed);
    exchange->entity = exchange->stale = exchange->borrowed = NULL;
    list_remove(&exchange->in_held);
    exchange->waiting = false;
    list_remove(&exchange->link);
    list_append(exchange->station->idle.next, &exchange->link); /* at the front: it is warm */
    exchange->station->busy_count--;
}

void exchanges_free(struct station *station)
{
    LIST_EACH (at, &station->busy) {
        struct exchange *exchange = CONTAINER_OF(at, struct exchange, link);
        if (exchange->visit)
            visit_abort(exchange->visit);
        exchange_close(exchange);
    }
    LIST_EACH (at, &station->idle) {
        struct exchange *exchange = CONTAINER_OF(at, struct exchange, link);
        buffer_release(&exchange->url);
        buffer_release(&exchange->via);
        buffer_release(&exchange->statuses);
        buffer_release(&exchange->selector);
        buffer_release(&exchange->trailer);
        head_release(&exchange->orphan);
        fetch_release(&exchange->fetch);
        free(exchange);
    }
}
