#include "loadgen/client/courier.h"

#include "common/base/text.h"
#include "common/http/envelope.h"
#include "common/http/fetch.h"

enum { KEPT_BUFFER = 256 << 10 };

struct parcel {
    struct fetch fetch;
    struct courier *courier;
    struct message asked; /* without its spans */
    struct buffer body;
};

struct courier {
    struct agent *agent;
    struct fetcher fetcher;
    struct mark mark;
    struct address_text origin;
    union address *outside;  /* by proxy; NULL for our own */
    struct parcel **parcels; /* by tag */
    size_t parcel_count;
    courier_reply_fn *on_reply;
    void *context;
    char *first_failure;
};

static void on_failed(struct fetch *fetch, enum fetch_failure failure, const char *cause)
{
    struct parcel *parcel = (struct parcel *)fetch;
    struct courier *courier = parcel->courier;
    if (!courier->first_failure)
        courier->first_failure = xformat("%s, port %u: %s", fetch->host, fetch->port, cause);
    struct message reply = message_reply_to(&parcel->asked, NOBODY);
    reply.flags |= FLAG_FAILED;
    fetch_cancel(fetch);
    courier->on_reply(courier->context, &reply);
}

static void on_head(struct fetch *fetch, const struct head *head)
{
    buffer_clear(&((struct parcel *)fetch)->body);
}

static void on_body(struct fetch *fetch, struct span bytes)
{
    struct buffer *body = &((struct parcel *)fetch)->body;
    buffer_add(body, bytes);
    if (buffer_length(body) > PAYLOAD_LIMIT)
        on_failed(fetch, FETCH_BROKEN, "its reply is over 256 MiB");
}

/* A reply that the origin made for another request can only have come from a cache. */
static struct message judge_outside(const struct parcel *parcel, const struct head *head,
                                    uint64_t stamp)
{
    const struct message *asked = &parcel->asked;
    unsigned server = last_proxy_says(head) == SAYS_MISS ? NOBODY : asked->entry;
    if (stamp == asked->id)
        server = roster_origin(&parcel->courier->agent->roster);
    struct message reply = message_reply_to(asked, server);
    reply.hops = 0;
    reply.size = buffer_length(&parcel->body);
    return reply;
}

/* Returns what is wrong with the reply, or NULL. */
static const char *read_reply(const struct parcel *parcel, const struct head *head,
                              struct message *reply)
{
    const struct courier *courier = parcel->courier;
    const struct roster *roster = &courier->agent->roster;
    uint64_t stamp;
    if (!span_to_u64(head_get(head, STAMP_FIELD), &stamp))
        return "its reply lacks the origin's " STAMP_FIELD;
    if (courier->outside) {
        *reply = judge_outside(parcel, head, stamp);
        return NULL;
    }
    if (!envelope_state(head, STATE_FIELD, roster, reply))
        return "its reply lacks " STATE_FIELD;
    reply->type = MESSAGE_REPLY;
    reply->key = parcel->asked.key; /* the body follows from it, and is checked */
    bool fetched = reply->server == roster_origin(roster) && !(reply->flags & FLAG_COLLAPSED);
    /* After a fault a request can meet the copy that it has left behind itself. */
    return fetched && stamp != parcel->asked.id ? "a miss bears another request's stamp" : NULL;
}

static void on_end(struct fetch *fetch, const struct head *head)
{
    struct parcel *parcel = (struct parcel *)fetch;
    struct message reply;
    struct error error;
    const char *problem = error.text;
    if (head->status == 200)
        problem = read_reply(parcel, head, &reply);
    else
        error_set(&error, "status %u: %s", head->status,
                  text_excerpt(buffer_span(&parcel->body)).text);
    if (problem) {
        on_failed(fetch, FETCH_BROKEN, problem);
    } else {
        reply.payload = buffer_span(&parcel->body);
        parcel->courier->on_reply(parcel->courier->context, &reply);
    }
    if (parcel->body.capacity > KEPT_BUFFER)
        buffer_release(&parcel->body);
}

static void write_request(const struct courier *courier, const struct message *request,
                          struct buffer *out)
{
    buffer_clear(out);
    buffer_format(out, "GET http://%s", courier->origin.text);
    envelope_add_path(out, &courier->mark, request->url);
    buffer_format(out, " HTTP/1.1\r\nHost: %s\r\n", courier->origin.text);
    if (!courier->outside)
        envelope_add_member(out, courier->agent->self, courier->agent->token);
    else if (request->flags & FLAG_RELOAD)
        buffer_add_text(out, "Cache-Control: no-cache\r\n");
    envelope_add_state(out, courier->outside ? OBJECT_FIELD : STATE_FIELD, request);
    buffer_add_text(out, "\r\n");
}

void courier_send(struct courier *courier, unsigned to, struct message *request)
{
    static const struct fetch_events events = {on_head, on_body, on_end, on_failed};
    EXTEND(courier->parcels, courier->parcel_count, request->tag + 1);
    struct parcel *parcel = courier->parcels[request->tag];
    if (!parcel) {
        parcel = courier->parcels[request->tag] = NEW(struct parcel);
        *parcel = (struct parcel){{&events, .repeatable = true, .whole = true}, courier};
    }
    fetch_cancel(&parcel->fetch);
    parcel->fetch.delay = sites_transit(&courier->agent->sites, to, request);
    write_request(courier, request, &parcel->fetch.request);
    parcel->asked = *request;
    parcel->asked.url = parcel->asked.path = (struct span){0};
    fetch_start_at(&parcel->fetch, &courier->fetcher,
                   courier->outside ? &courier->outside[to]
                                    : mesh_address(courier->agent->mesh, to));
}

void courier_locate_origin(struct courier *courier, const union address *address)
{
    courier->origin = address_authority(address);
}

const char *courier_first_failure(const struct courier *courier)
{
    return courier->first_failure;
}

struct courier *courier_new(struct agent *agent, const json_t *outside, courier_reply_fn *on_reply,
                            void *context)
{
    struct courier *courier = NEW(struct courier);
    *courier = (struct courier){agent, .mark = mark_of(agent->token), .on_reply = on_reply,
                                .context = context};
    fetcher_init(&courier->fetcher, &agent->net, NULL);
    if (outside)
        courier->outside = xcalloc(agent->roster.proxies, sizeof *courier->outside);
    for (unsigned proxy = 0; outside && proxy < agent->roster.proxies; proxy++)
        agent_address_of(outside, proxy, "port", &courier->outside[proxy]);
    return courier;
}

void courier_free(struct courier *courier)
{
    if (!courier)
        return;
    for (size_t i = 0; i < courier->parcel_count; i++) {
        if (!courier->parcels[i])
            continue;
        fetch_release(&courier->parcels[i]->fetch);
        buffer_release(&courier->parcels[i]->body);
        free(courier->parcels[i]);
    }
    http_net_close(&courier->agent->net);
    fetcher_release(&courier->fetcher);
    free(courier->parcels);
    free(courier->outside);
    free(courier->first_failure);
    free(courier);
}
