/* A request's way on, to a peer or the origin, and what becomes of the reply. */
#include <stdio.h>

#include "common/base/clock.h"
#include "proxyd/http/internal.h"
#include "proxyd/http/outsiders.h"

static struct exchange *exchange_of(struct fetch *fetch)
{
    return CONTAINER_OF(fetch, struct exchange, fetch);
}

/* In a replay the origin is one of ours too. */
static bool goes_to_member(const struct exchange *exchange)
{
    const struct gateway *gateway = exchange->gateway;
    if (exchange->to == roster_origin(&gateway->agent->roster))
        return !gateway->agent->live;
    return !outsider_address(gateway->outsiders, exchange->to);
}

static bool goes_to_real_origin(const struct exchange *exchange)
{
    const struct agent *agent = exchange->gateway->agent;
    return agent->live && exchange->to == roster_origin(&agent->roster);
}

static void add_fields(const struct exchange *exchange, struct buffer *out)
{
    const struct head *request = exchange->request;
    for (size_t i = 0; i < request->count; i++) {
        struct field field = head_field(request, i);
        if (!head_is_hop_by_hop(request, field.name) && !envelope_is_private(field.name) &&
            !span_among(field.name, "Host|Content-Length|Expect|Via") &&
            !(exchange->validating && span_among(field.name, "If-None-Match|If-Modified-Since")))
            buffer_add(out, field.line);
    }
    if (exchange->validating)
        rules_add_conditions(exchange->stale, out);
    buffer_add_text(out, "Via: ");
    struct elements via = {request, "Via"};
    for (struct span entry; elements_next(&via, &entry);)
        buffer_format(out, "%.*s, ", SPAN_ARGS(entry));
    buffer_format(out, "%s %s\r\n", request->old ? "1.0" : "1.1", exchange->gateway->via);
    if (request->length != NO_LENGTH)
        buffer_format(out, "Content-Length: %llu\r\n", (unsigned long long)request->length);
    else if (request->has_body)
        buffer_add_text(out, "Transfer-Encoding: chunked\r\n");
}

static void write_request(struct exchange *exchange, struct span url, const struct target *target,
                          const struct message *message)
{
    const struct agent *agent = exchange->gateway->agent;
    struct buffer *out = &exchange->fetch.request;
    buffer_clear(out);
    buffer_format(out, "%s ", exchange->request->method);
    if (goes_to_real_origin(exchange))
        target_add_path(target, out);
    else
        buffer_add(out, url);
    buffer_add_text(out, " HTTP/1.1\r\nHost: ");
    target_add_authority(target, out);
    buffer_add_text(out, "\r\n");
    add_fields(exchange, out);
    if (message && message->flags & FLAG_ONLY_IF_CACHED)
        buffer_add_text(out, "Cache-Control: only-if-cached\r\n");
    if (message && goes_to_member(exchange)) {
        envelope_add_member(out, agent->self, agent->token);
        envelope_add_state(out, STATE_FIELD, message);
    }
    buffer_add_text(out, "\r\n");
}

static bool may_reach(struct fetch *fetch, const union address *address)
{
    struct exchange *exchange = exchange_of(fetch);
    exchange->guarded = goes_to_real_origin(exchange) && !intake_may_reach(exchange, address);
    return !exchange->guarded || exchange->flags & FLAG_NEARBY;
}

/* `state` is the member's that has answered, or else our own account of the reply. */
static void tell_node(struct exchange *exchange, struct message state)
{
    struct blob *held = blob_hold(state.blob); /* the exchange may close before the node is done */
    state.type = MESSAGE_REPLY;
    state.tag = exchange->asked.tag;
    state.id = exchange->asked.id;
    state.handle = exchange;
    node_on_message(exchange->gateway->node, exchange->to, &state, clock_now());
    blob_drop(held);
}

static struct message own_account(const struct exchange *exchange, unsigned server, unsigned flags)
{
    struct message reply = message_reply_to(&exchange->asked, server);
    reply.hops++;
    reply.flags |= (uint16_t)flags;
    return reply;
}

/* Its reply is an error by now, or will be cut short. */
static void fail(struct exchange *exchange)
{
    exchange->waiting = false;
    exchange->cut = exchange->source == SOURCE_UPSTREAM;
    if (exchange->bypasses)
        respond_settle(exchange, NULL);
    else
        tell_node(exchange, own_account(exchange, NOBODY, FLAG_FAILED));
}

void upstream_abandon(struct exchange *exchange)
{
    fetch_cancel(&exchange->fetch);
    if (!exchange->entity)
        exchange_set_error(exchange, SOURCE_FAILURE, 502, "the fetch was given up");
    fail(exchange);
}

static void stop_keeping(struct exchange *exchange)
{
    entity_stop_keeping(exchange->entity);
    if (!exchange->bypasses)
        node_on_unshareable(exchange->gateway->node, &exchange->asked);
}

/* Whether a body that is kept may grow by `more`. */
static bool has_room(struct exchange *exchange, uint64_t more)
{
    struct gateway *gateway = exchange->gateway;
    bool small = more <= gateway->options.max_object - exchange->entity->size;
    if (small && gateway->kept_bytes + more <= gateway->options.memory)
        return true;
    gateway->counters.http_oversized++;
    if (small && !gateway->said_full)
        fputs("its bodies take all of http.memory, so it stores no more: set cache.bytes\n",
              stderr);
    gateway->said_full |= small;
    return false;
}

static void decide_keeping(struct exchange *exchange)
{
    struct gateway *gateway = exchange->gateway;
    struct entity *entity = exchange->entity;
    rules_judge(entity, exchange->asked_at, clock_wall(), gateway->options.heuristic);
    bool storable = !exchange->bypasses &&
                    (!gateway->agent->live || rules_may_store(entity, exchange->request));
    bool sized = entity->head.has_body && entity->head.length != NO_LENGTH;
    if (storable && has_room(exchange, sized ? entity->head.length : 0))
        entity_keep(entity, &gateway->kept_bytes);
    else
        stop_keeping(exchange);
}

/* A sibling's errors are not the object's: the scheme has other places to try. */
static bool declines(const struct exchange *exchange, const struct head *head)
{
    if (!(exchange->asked.flags & FLAG_ONLY_IF_CACHED))
        return false;
    struct message state;
    if (!goes_to_member(exchange))
        return head->status >= 500 || head->status == 403 || head->status == 407;
    return envelope_state(head, STATE_FIELD, &exchange->gateway->agent->roster, &state) &&
           state.flags & (FLAG_ABSENT | FLAG_FAILED);
}

static void invalidate_named(struct exchange *exchange, struct span reference)
{
    struct span url = buffer_span(&exchange->url);
    struct target own, named;
    struct error error;
    struct buffer whole = {0};
    target_parse(url, &own, &error);
    if (span_starts(reference, "/") && !span_starts(reference, "//")) {
        own.path = span_cut(&reference, '#');
        target_add_url(&own, &whole);
    } else if (target_parse(reference, &named, &error) && named.port == own.port &&
               span_same(named.host, own.host)) {
        target_add_url(&named, &whole);
    }
    if (buffer_length(&whole))
        gateway_invalidate(exchange->gateway, buffer_span(&whole));
    buffer_release(&whole);
}

static void start(struct exchange *exchange, const struct message *message);

static void on_head(struct fetch *fetch, const struct head *head)
{
    struct exchange *exchange = exchange_of(fetch);
    struct gateway *gateway = exchange->gateway;
    exchange->declined = declines(exchange, head);
    if (exchange->declined)
        return;
    bool confirms = exchange->validating && head->status == 304;
    if (confirms && !rules_confirms(head, exchange->stale)) {
        fetch_cancel(fetch);
        exchange->validating = false;
        start(exchange, NULL);
        return;
    }
    if (rules_invalidates(exchange->request->method, head->status)) {
        gateway_invalidate(gateway, buffer_span(&exchange->url));
        invalidate_named(exchange, head_get(head, "Location"));
        invalidate_named(exchange, head_get(head, "Content-Location"));
    }
    exchange->upstream_status = head->status;
    list_add_elements(&exchange->via, head, "Via");
    list_add_elements(&exchange->statuses, head, "Cache-Status");
    struct entity *entity = entity_from_reply(head, &gateway->mark, clock_wall());
    exchange_set_reply(exchange, entity, SOURCE_UPSTREAM);
    if (goes_to_member(exchange) && head->length == NO_LENGTH)
        span_to_u64(head_get(head, LENGTH_FIELD), &entity->head.length);
    if (confirms) {
        exchange_set_reply(exchange, entity_updated(exchange->stale, entity), SOURCE_CONFIRMED);
        gateway->counters.http_revalidated++;
    }
    decide_keeping(exchange);
    if (confirms)
        entity_add(exchange->entity, exchange->stale->blob.bytes);
}

static void on_body(struct fetch *fetch, struct span bytes)
{
    struct exchange *exchange = exchange_of(fetch);
    if (exchange->declined)
        return;
    if (exchange->entity->account && !has_room(exchange, bytes.length))
        stop_keeping(exchange);
    entity_add(exchange->entity, bytes);
}

static void on_lull(struct fetch *fetch)
{
    struct exchange *exchange = exchange_of(fetch);
    if (exchange->declined)
        return;
    if (exchange->visit)
        respond_more(exchange);
    else if (!exchange->entity->account)
        upstream_abandon(exchange);
}

/* With real clients each proxy judges the reply for itself, by its fields. */
static void judge(struct exchange *exchange, struct message *reply)
{
    struct variants *variants = &exchange->gateway->variants;
    struct entity *entity = exchange->entity;
    entity->guarded = exchange->guarded || reply->flags & FLAG_GUARDED;
    reply->flags &= (uint16_t)~FLAG_UNCACHEABLE;
    reply->flags |= entity->guarded ? FLAG_GUARDED : 0;
    reply->expires = MAX(0, entity->born + entity->lifetime);
    if (!entity->account || exchange->spoiled) {
        reply->flags |= FLAG_UNCACHEABLE;
        return;
    }
    variants_learn(variants, &exchange->url_key, &entity->head, entity->received);
    reply->key = variants_choose(variants, &exchange->url_key, exchange->request).key;
}

static bool read_state(struct exchange *exchange, const struct head *head, struct message *reply)
{
    const struct roster *roster = &exchange->gateway->agent->roster;
    if (goes_to_member(exchange))
        return envelope_state(head, STATE_FIELD, roster, reply);
    bool hit = exchange->to < roster->proxies &&
               (exchange->asked.flags & FLAG_ONLY_IF_CACHED || last_proxy_says(head) == SAYS_HIT);
    *reply =
        own_account(exchange, hit ? exchange->to : roster_origin(roster), hit ? FLAG_COPIED : 0);
    return true;
}

static void on_end(struct fetch *fetch, const struct head *head)
{
    struct exchange *exchange = exchange_of(fetch);
    struct entity *entity = exchange->entity;
    struct message reply;
    bool stated = read_state(exchange, head, &reply);
    exchange->waiting = false;
    if (exchange->declined) {
        reply.flags |= FLAG_ABSENT;
        tell_node(exchange, reply);
        return;
    }
    if (entity->head.has_body && entity->head.length != NO_LENGTH &&
        entity->head.length != entity->size) {
        fail(exchange);
        return;
    }
    entity_seal(entity);
    if (exchange->bypasses) {
        respond_settle(exchange, NULL);
        return;
    }
    if (!stated) /* a member's refusal */
        reply = own_account(exchange, NOBODY, FLAG_FAILED);
    reply.key = exchange->asked.key;
    reply.blob = &entity->blob;
    reply.size = entity->size;
    if (exchange->gateway->agent->live)
        judge(exchange, &reply);
    tell_node(exchange, reply);
}

static void on_failed(struct fetch *fetch, enum fetch_failure failure, const char *cause)
{
    static const unsigned statuses[] = {[FETCH_BROKEN] = 502,
                                        [FETCH_TIMED_OUT] = 504,
                                        [FETCH_FORBIDDEN] = 403,
                                        [FETCH_SHORTAGE] = 503};
    struct exchange *exchange = exchange_of(fetch);
    struct gateway *gateway = exchange->gateway;
    /* Reporting a peer down makes the node ask elsewhere, for this request too. */
    if (!exchange->entity && exchange->to < gateway->agent->roster.proxies &&
        failure == FETCH_BROKEN) {
        if (goes_to_member(exchange))
            mesh_drop(gateway->agent->mesh, exchange->to, cause);
        else
            outsider_lost(gateway->outsiders, exchange->to, cause);
        return;
    }
    if (failure == FETCH_FORBIDDEN)
        exchange_set_error(exchange, SOURCE_REFUSAL, 403, GUARDED_TEXT);
    else if (!exchange->entity)
        exchange_set_error(exchange, SOURCE_FAILURE, statuses[failure], "%s, port %u: %s",
                           fetch->host, fetch->port, cause);
    fail(exchange);
}

static void on_drained(struct fetch *fetch)
{
    struct exchange *exchange = exchange_of(fetch);
    if (exchange->visit)
        connection_throttle(&exchange->visit->connection, false);
}

void upstream_add_body(struct exchange *exchange, struct span bytes)
{
    struct fetch *fetch = &exchange->fetch;
    bool chunked = exchange->request->length == NO_LENGTH;
    if (!exchange->waiting)
        return;
    fetch->whole = !bytes.length;
    struct buffer *out = fetch_output(fetch);
    http_add_piece(out, bytes, chunked);
    if (fetch->whole && chunked)
        buffer_add_text(out, "0\r\n\r\n");
    connection_throttle(&exchange->visit->connection,
                        !fetch->whole && buffer_length(out) > BACKLOG_LIMIT);
}

static void start(struct exchange *exchange, const struct message *message)
{
    static const struct fetch_events events = {on_head, on_body,    on_end,   on_failed,
                                               on_lull, on_drained, may_reach};
    struct gateway *gateway = exchange->gateway;
    const struct head *request = exchange->request;
    struct span url = gateway->agent->live ? buffer_span(&exchange->url) : head_first(request);
    struct target target = {span_of("")};
    struct error parsed_before;
    target_parse(url, &target, &parsed_before);
    write_request(exchange, url, &target, message);

    struct fetch *fetch = &exchange->fetch;
    fetch->events = &events;
    fetch->answers_head = strcmp(request->method, "HEAD") == 0;
    fetch->whole = !request->has_body;
    fetch->repeatable = fetch->whole && !rules_invalidates(request->method, 200);
    /* A peer may wait for another's fetch and then for its own, and is to report a time-out itself.
     */
    fetch->timeout = gateway->options.origin_timeout * (goes_to_real_origin(exchange) ? 1 : 3);
    exchange->asked_at = clock_wall();
    const union address *outsider = outsider_address(gateway->outsiders, exchange->to);
    if (goes_to_real_origin(exchange))
        fetch_start(fetch, &gateway->fetcher, target.host, target.port);
    else
        fetch_start_at(fetch, &gateway->fetcher,
                       outsider ? outsider : mesh_address(gateway->agent->mesh, exchange->to));
}

void upstream_ask(struct exchange *exchange, unsigned to, struct message *message)
{
    exchange->to = to;
    exchange->waiting = true;
    exchange->declined = false;
    exchange->fetch.delay =
        message ? sites_transit(&exchange->gateway->agent->sites, to, message) : 0;
    if (message) {
        exchange->asked = *message;
        exchange->asked.url = exchange->asked.path = (struct span){0};
    }
    /* Only the origin is asked about a stale copy: a peer's own copy may be older still. */
    exchange->validating = exchange->stale && goes_to_real_origin(exchange);
    start(exchange, message);
}
