#include "proxyd/http/gateway.h"

#include "common/base/clock.h"
#include "proxyd/http/client/access_log.h"
#include "proxyd/http/client/books.h"
#include "proxyd/http/client/intake.h"
#include "proxyd/http/client/respond.h"
#include "proxyd/http/fetch/outsiders.h"
#include "proxyd/http/store/copies.h"
#include "proxyd/scheme/parts/siblings.h"

struct gateway {
    struct station station;
    struct access_log log;
};

void gateway_send(struct gateway *gateway, unsigned to, struct message *message)
{
    struct station *station = &gateway->station;
    if (message->type == MESSAGE_REQUEST)
        upstream_ask(message->handle, to, message);
    else if (message->type == MESSAGE_REPLY)
        respond_settle(message->handle, message);
    else if (outsider_address(station->outsiders, to))
        outsider_send_note(station->outsiders, to, message->payload);
    else
        mesh_send(station->agent->mesh, to, message, 0);
}

bool gateway_accepts(struct gateway *gateway, const struct message *request,
                     const struct object *object)
{
    return copies_accepts(request->handle, object);
}

static enum holding holding(void *station, const struct key *url)
{
    return copies_holding(station, url);
}

void gateway_on_message(struct gateway *gateway, unsigned from, const struct message *message)
{
    if (message->type == MESSAGE_PURGE)
        purges_on_message(&gateway->station.purges, from, message->payload, clock_now());
    else if (message->type != MESSAGE_REQUEST && message->type != MESSAGE_REPLY)
        node_on_message(gateway->station.node, from, message, clock_now());
}

static void on_change(void *context, unsigned member, bool up)
{
    struct station *station = context;
    const struct agent *agent = station->agent;
    if (agent->live && member == roster_origin(&agent->roster))
        return; /* each URL names its own */
    purges_on_change(&station->purges, member, up, clock_now());
    if (!up)
        upstream_recall(station, member);
    node_on_change(station->node, member, up, clock_now());
}

void gateway_on_change(struct gateway *gateway, unsigned member, bool up)
{
    on_change(&gateway->station, member, up);
}

struct span gateway_answer_icp(struct gateway *gateway, const union address *from, bool from_peer,
                               struct span bytes, char *out)
{
    struct station *station = &gateway->station;
    struct icp_message query;
    enum icp_verdict verdict = icp_decode(bytes, &query);
    if (verdict == ICP_IGNORE || query.opcode != ICP_QUERY || !station->agent->live)
        return (struct span){0};
    if (!from_peer && !networks_have(&station->options.clients, from)) {
        station->counters.icp_denied++;
        return icp_encode(&(struct icp_message){ICP_DENIED, query.number, .url = query.url}, out);
    }
    station->counters.icp_answered++;
    return siblings_answer(station->node, &query, verdict, out);
}

int64_t gateway_turn(struct gateway *gateway, int64_t now)
{
    struct station *station = &gateway->station;
    if (station->agent->live)
        node_advance(station->node, clock_wall());
    int64_t release = respond_release(station, now);
    access_log_flush(&gateway->log);
    int64_t probe = outsiders_turn(station->outsiders, now);
    return MIN(release, probe);
}

void gateway_report(struct gateway *gateway, json_t *report)
{
    books_report(&gateway->station, report);
}

void gateway_start(struct gateway *gateway, struct node *node)
{
    struct station *station = &gateway->station;
    station->node = node;
    if (!station->agent->live)
        return;
    node->finder = (struct finder){station, holding};
    node_advance(node, clock_wall());
    node_on_change(node, roster_origin(&station->agent->roster), true, clock_now());
    outsiders_start(station->outsiders, node);
}

static void set_default_origin(struct station *station, const struct target *server)
{
    buffer_clear(&station->default_origin);
    buffer_add_text(&station->default_origin, "http://");
    target_add_authority(server, &station->default_origin);
}

void gateway_locate_origin(struct gateway *gateway, const union address *address)
{
    struct station *station = &gateway->station;
    struct address_text host = address_host(address);
    if (!station->options.origin.host.length && station->agent->live)
        set_default_origin(station, &(struct target){span_of(host.text), address_port(address)});
}

static void send_purge(void *context, unsigned to, struct span bytes)
{
    mesh_send(((struct station *)context)->agent->mesh, to,
              &(struct message){.type = MESSAGE_PURGE, .payload = bytes}, 0);
}

static void on_void(void *station, const struct key *url)
{
    copies_void(station, url);
}

static void on_sighting(void *station, const struct sighting *sighting)
{
    copies_compare(station, sighting);
}

static void start_purges(struct station *station)
{
    const struct agent *agent = station->agent;
    purges_init(&station->purges, (struct purge_events){station, send_purge, on_void, on_sighting},
                setting_time(&agent->settings, &network_timeout));
    for (unsigned member = 0; agent->live && member < roster_size(&agent->roster); member++) {
        enum member_kind kind = roster_kind(&agent->roster, member);
        if ((kind == MEMBER_PROXY || kind == MEMBER_DISPATCHER) && member != agent->self &&
            !outsider_address(station->outsiders, member))
            purges_add_peer(&station->purges, member, clock_now());
    }
}

struct gateway *gateway_new(struct agent *agent, struct error *error)
{
    struct settings own = settings_of_proxy(&agent->settings, agent->self);
    struct gateway *gateway = NEW(struct gateway);
    struct station *station = &gateway->station;
    station->name = roster_name(&agent->roster, agent->self);
    const char *log = setting_text(&own, &http_access_log);
    if (log && !access_log_open(&gateway->log, log, station->name.text, error)) {
        free(gateway);
        return NULL;
    }
    station->agent = agent;
    station->log = &gateway->log;
    station->downstream = &respond_events;
    station->options = http_options_of(&own, agent->live);
    station->mark = mark_of(agent->token);
    station->via = xformat("%s (cachebed %s)", station->name.text, station->mark.text);
    if (station->options.origin.host.length)
        set_default_origin(station, &station->options.origin);
    /* A proxy that has restarted must not use the ids of requests that its peers still hold. */
    station->next_id = mix64((uint64_t)clock_wall() + mix64(agent->self)) >> 2;
    fetcher_init(&station->fetcher, &agent->net, station->options.nameserver);
    station->outsiders = outsiders_new(agent, &station->fetcher, on_change, station);
    variants_init(&station->variants);
    voids_init(&station->voids);
    start_purges(station);
    list_init(&station->busy);
    list_init(&station->idle);
    list_init(&station->held);
    agent->server.events = &intake_events;
    agent->server.context = station;
    agent->server.timeout = station->options.client_timeout;
    /* Room for the peers' connections, and for telling clients that there is none. */
    agent->server.limit = 2 * station->options.connections + 16;
    return gateway;
}

void gateway_free(struct gateway *gateway)
{
    struct station *station = &gateway->station;
    exchanges_free(station);
    outsiders_free(station->outsiders);
    http_net_close(&station->agent->net);
    fetcher_release(&station->fetcher);
    if (station->node)
        node_free(station->node);
    variants_release(&station->variants);
    voids_release(&station->voids);
    purges_release(&station->purges);
    access_log_close(&gateway->log);
    http_options_release(&station->options);
    buffer_release(&station->default_origin);
    buffer_release(&station->scratch);
    free(station->via);
    free(gateway);
}
