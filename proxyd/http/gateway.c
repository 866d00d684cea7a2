#include "proxyd/http/gateway.h"

#include "common/base/clock.h"
#include "proxyd/http/internal.h"
#include "proxyd/http/outsiders.h"
#include "proxyd/scheme/parts/siblings.h"

void gateway_send(struct gateway *gateway, unsigned to, struct message *message)
{
    if (message->type == MESSAGE_REQUEST)
        upstream_ask(message->handle, to, message);
    else if (message->type == MESSAGE_REPLY)
        respond_settle(message->handle, message);
    else if (outsider_address(gateway->outsiders, to))
        outsider_send_note(gateway->outsiders, to, message->payload);
    else
        mesh_send(gateway->agent->mesh, to, message, 0);
}

/* A copy that is too old for the request stays with the exchange, for the origin to confirm. */
bool gateway_accepts(struct gateway *gateway, const struct message *request,
                     const struct object *object)
{
    struct exchange *exchange = request->handle;
    struct entity *entity = entity_of(object->blob);
    if (object->expires == REVOKED || entity->received < exchange->variant.since ||
        (entity->guarded && !(exchange->flags & FLAG_NEARBY)) ||
        !rules_may_share(entity, exchange->request))
        return false;
    if (rules_fresh_enough(entity, &exchange->directives, MAX(exchange->arrived, entity->received)))
        return true;
    if (!exchange->stale && rules_can_validate(entity))
        exchange->stale = entity_of(blob_hold(&entity->blob));
    return false;
}

static void invalidate(struct gateway *gateway, const struct key *key)
{
    gateway->counters.http_invalidations++;
    node_expire(gateway->node, key);
    variants_forget(&gateway->variants, key);
    LIST_EACH (at, &gateway->busy) {
        struct exchange *exchange = CONTAINER_OF(at, struct exchange, link);
        exchange->spoiled |= key_equal(&exchange->url_key, key);
    }
}

void gateway_invalidate(struct gateway *gateway, struct span url)
{
    struct key key = key_of(url);
    invalidate(gateway, &key);
    struct message purge = {.type = MESSAGE_PURGE, .payload = {key.bytes, sizeof key.bytes}};
    for (unsigned proxy = 0; proxy < gateway->agent->roster.proxies; proxy++)
        mesh_send(gateway->agent->mesh, proxy, &purge, 0);
}

void gateway_on_message(struct gateway *gateway, unsigned from, const struct message *message)
{
    struct key key;
    if (message->type == MESSAGE_PURGE && message->payload.length == sizeof key)
        invalidate(gateway, memcpy(&key, message->payload.data, sizeof key));
    else if (message->type != MESSAGE_REQUEST && message->type != MESSAGE_REPLY)
        node_on_message(gateway->node, from, message, clock_now());
}

/* A reply that has begun cannot be asked for elsewhere. Ending one can end others. */
static void recall_fetches(struct gateway *gateway, unsigned member)
{
    struct list lost;
    list_init(&lost);
    LIST_EACH (at, &gateway->busy) {
        struct exchange *exchange = CONTAINER_OF(at, struct exchange, link);
        if (exchange->waiting && exchange->to == member)
            list_move_to_end(&lost, at);
    }
    while (!list_empty(&lost)) {
        struct exchange *exchange = CONTAINER_OF(lost.next, struct exchange, link);
        list_move_to_end(&gateway->busy, &exchange->link);
        fetch_cancel(&exchange->fetch);
        exchange->waiting = false;
        if (exchange->entity)
            upstream_abandon(exchange);
    }
}

void gateway_on_change(struct gateway *gateway, unsigned member, bool up)
{
    const struct agent *agent = gateway->agent;
    if (agent->live && member == roster_origin(&agent->roster))
        return; /* each URL names its own */
    if (!up)
        recall_fetches(gateway, member);
    node_on_change(gateway->node, member, up, clock_now());
}

struct span gateway_answer_icp(struct gateway *gateway, const union address *from, bool from_peer,
                               struct span bytes, char *out)
{
    struct icp_message query;
    enum icp_verdict verdict = icp_decode(bytes, &query);
    if (verdict == ICP_IGNORE || query.opcode != ICP_QUERY || !gateway->agent->live)
        return (struct span){0};
    if (!from_peer && !networks_have(&gateway->options.clients, from)) {
        gateway->counters.icp_denied++;
        return icp_encode(&(struct icp_message){ICP_DENIED, query.number, .url = query.url}, out);
    }
    gateway->counters.icp_answered++;
    return siblings_answer(gateway->node, &query, verdict, out);
}

int64_t gateway_turn(struct gateway *gateway, int64_t now)
{
    if (gateway->agent->live)
        node_advance(gateway->node, clock_wall());
    access_log_flush(&gateway->log);
    return outsiders_turn(gateway->outsiders, now);
}

void gateway_report(struct gateway *gateway, json_t *report)
{
    struct http_counters *counters = &gateway->counters;
    json_t *json = json_object_get(report, "counters");
    counters->http_malformed = gateway->agent->server.refusals;
    counters->http_dialled = gateway->fetcher.dialled;
    HTTP_COUNTERS(COUNTER_TO_JSON)
    node_report(gateway->node, report);
}

void gateway_start(struct gateway *gateway, struct node *node)
{
    gateway->node = node;
    if (!gateway->agent->live)
        return;
    node_advance(node, clock_wall());
    node_on_change(node, roster_origin(&gateway->agent->roster), true, clock_now());
    outsiders_start(gateway->outsiders, node);
}

void gateway_locate_origin(struct gateway *gateway, const union address *address)
{
    struct address_text host = address_host(address);
    if (gateway->options.origin.host.length || !gateway->agent->live)
        return;
    buffer_clear(&gateway->default_origin);
    buffer_add_text(&gateway->default_origin, "http://");
    target_add_authority(&(struct target){span_of(host.text), address_port(address)},
                         &gateway->default_origin);
}

struct gateway *gateway_new(struct agent *agent, struct error *error)
{
    struct settings own = settings_of_proxy(&agent->settings, agent->self);
    struct gateway *gateway = NEW(struct gateway);
    gateway->name = roster_name(&agent->roster, agent->self);
    const char *log = setting_text(&own, &http_access_log);
    if (log && !access_log_open(&gateway->log, log, gateway->name.text, error)) {
        free(gateway);
        return NULL;
    }
    gateway->agent = agent;
    gateway->options = http_options_of(&own, agent->live);
    gateway->mark = mark_of(agent->token);
    gateway->via = xformat("%s (cachebed %s)", gateway->name.text, gateway->mark.text);
    if (gateway->options.origin.host.length) {
        buffer_add_text(&gateway->default_origin, "http://");
        target_add_authority(&gateway->options.origin, &gateway->default_origin);
    }
    /* A proxy that has restarted must not use the ids of requests that its peers still hold. */
    gateway->next_id = mix64((uint64_t)clock_wall() + mix64(agent->self)) >> 2;
    fetcher_init(&gateway->fetcher, &agent->net, gateway->options.nameserver);
    variants_init(&gateway->variants);
    gateway->outsiders = outsiders_new(gateway, agent, &gateway->fetcher);
    list_init(&gateway->busy);
    list_init(&gateway->idle);
    agent->server.events = &intake_events;
    agent->server.context = gateway;
    agent->server.timeout = gateway->options.client_timeout;
    /* Room for the peers' connections, and for telling clients that there is none. */
    agent->server.limit = 2 * gateway->options.connections + 16;
    return gateway;
}

void gateway_free(struct gateway *gateway)
{
    exchanges_free(gateway);
    outsiders_free(gateway->outsiders);
    http_net_close(&gateway->agent->net);
    fetcher_release(&gateway->fetcher);
    if (gateway->node)
        node_free(gateway->node);
    variants_release(&gateway->variants);
    access_log_close(&gateway->log);
    http_options_release(&gateway->options);
    buffer_release(&gateway->default_origin);
    free(gateway->via);
    free(gateway);
}
