#include "proxyd/net/proxy.h"

#include "common/process/clock.h"
#include "common/process/control.h"
#include "proxyd/net/datagrams.h"
#include "proxyd/net/probe.h"
#include "proxyd/node/node.h"

struct proxy {
    struct agent *agent;
    struct node *node;
    struct datagrams *datagrams; /* NULL for a scheme that sends none */
    int64_t now;                 /* read once a turn; 0 until then */
    int64_t due;                 /* the node's next time-out */
};

static int64_t time_of_turn(struct proxy *proxy)
{
    if (!proxy->now)
        proxy->now = clock_now();
    return proxy->now;
}

static void send_message(void *context, unsigned to, struct message *message)
{
    mesh_send(((struct proxy *)context)->agent->mesh, to, message, 0);
}

static void send_datagram(void *context, unsigned to, struct span bytes)
{
    datagrams_send(((struct proxy *)context)->datagrams, to, bytes);
}

static void on_datagram(void *context, unsigned from, struct span bytes)
{
    struct proxy *proxy = context;
    node_on_datagram(proxy->node, from, bytes, time_of_turn(proxy));
}

static void *start(struct agent *agent, const json_t *order, json_t *answer, struct error *error)
{
    struct proxy *proxy = NEW(struct proxy);
    proxy->agent = agent;
    proxy->due = NEVER;
    struct transport transport = {proxy, send_message, send_datagram, 0};
    if (field_known(order, "icp_port")) {
        unsigned port = (unsigned)field_count(order, "icp_port");
        proxy->datagrams = datagrams_open(agent, &port, on_datagram, proxy, error);
        if (!proxy->datagrams) {
            free(proxy);
            return NULL;
        }
        transport.datagram_room = datagrams_room(proxy->datagrams);
        set_count(answer, "icp_port", port);
    }
    proxy->node = node_new(&agent->settings, &agent->roster, agent->self, transport);
    return proxy;
}

static void stop(void *state)
{
    struct proxy *proxy = state;
    node_free(proxy->node);
    datagrams_close(proxy->datagrams);
    free(proxy);
}

static void on_message(void *state, unsigned from, struct message *message)
{
    struct proxy *proxy = state;
    node_on_message(proxy->node, from, message, time_of_turn(proxy));
}

static void on_change(void *state, unsigned member, bool up)
{
    struct proxy *proxy = state;
    node_on_change(proxy->node, member, up, time_of_turn(proxy));
}

static void on_order(void *state, const json_t *order)
{
    struct proxy *proxy = state;
    proxy->now = 0; /* a pause may have passed */
    if (!proxy->datagrams || !control_is(order, "members"))
        return;
    for (unsigned i = 0; i < proxy->agent->roster.proxies; i++) {
        const json_t *member = json_array_get(json_object_get(order, "members"), i);
        union address address;
        if (address_parse(field_text(member, "address"), (unsigned)field_count(member, "icp_port"),
                          &address))
            datagrams_locate(proxy->datagrams, i, &address);
    }
}

static int64_t turn(void *state, int64_t now)
{
    struct proxy *proxy = state;
    proxy->now = now;
    if (proxy->datagrams && now >= proxy->due)
        datagrams_read(proxy->datagrams); /* an answer that is here is not late */
    proxy->due = node_on_time(proxy->node, now);
    int64_t flush = proxy->datagrams ? datagrams_flush(proxy->datagrams, now) : NEVER;
    proxy->now = 0;
    return MIN(proxy->due, flush);
}

static void report(void *state, json_t *json)
{
    node_report(((struct proxy *)state)->node, json);
}

int proxy_main(int argc, char **argv)
{
    static const struct role role = {
        .program = "cachebed-proxyd",
        .job = "One caching proxy of a cachebed cluster.",
        .start = start,
        .stop = stop,
        .on_message = on_message,
        .on_change = on_change,
        .on_order = on_order,
        .turn = turn,
        .report = report,
    };
    if (argc == 2 && strcmp(argv[1], "--probe") == 0)
        return probe_main();
    return agent_main(argc, argv, &role);
}
