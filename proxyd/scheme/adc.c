/* Adaptive Distributed Caching (Kaiser, Tsui and Liu, figures 5 and 7). */
#include "proxyd/scheme/parts/adc_tables.h"

static const struct setting adc_max_hops = {
    "adc.max_hops",
    SETTING_COUNT,
    "0",
    .max = 10000,
    .flags = SETTING_PER_NODE,
    .help = "Most forwards from proxy to proxy before the origin is asked; 0 for no limit."};

struct adc {
    struct adc_tables tables;
    uint64_t max_hops;
};

static void *create(struct node *node, const struct settings *settings)
{
    struct adc *adc = NEW(struct adc);
    adc_tables_init(&adc->tables, setting_count(settings, &adc_single),
                    setting_count(settings, &adc_multiple), capacity_of(settings));
    adc->max_hops = setting_count(settings, &adc_max_hops);
    return adc;
}

static void destroy(void *state)
{
    adc_tables_release(&((struct adc *)state)->tables);
}

static void on_request(struct node *node, void *state, struct job *job)
{
    struct adc *adc = state;
    adc->tables.clock++;
    struct adc_entry *entry = adc_find(&adc->tables, &job->request.key);
    unsigned next = entry ? entry->location : NOBODY;
    if (adc_serve(&adc->tables, entry, node, job))
        return;
    if (node_has_forwarded(node, job)) {
        node_forward(node, job, node->origin, "loop");
    } else if (adc->max_hops && job->request.hops > adc->max_hops) {
        node_forward(node, job, node->origin, "hop limit");
    } else {
        bool known = node_is_live(node, next);
        if (!known)
            next = node_draw_proxy(node);
        if (next == node->self)
            node_forward(node, job, node->origin, known ? "resolver" : "drew itself");
        else
            node_forward(node, job, next, known ? "table" : "random");
    }
}

/* Backwarding: every proxy on the way back learns the resolver. The first to cache takes over. */
static const char *on_reply(struct node *node, void *state, struct job *job, unsigned from,
                            struct message *reply)
{
    struct adc *adc = state;
    if (reply->resolver == NOBODY)
        reply->resolver = (uint16_t)node->self;
    if (!adc_update(&adc->tables, &reply->key, reply->resolver, reply))
        return NULL;
    if (!(reply->flags & FLAG_COPIED)) {
        reply->resolver = (uint16_t)node->self;
        reply->flags |= FLAG_COPIED;
    }
    return "stored";
}

static void on_peer(struct node *node, void *state, unsigned peer, bool up)
{
    if (!up)
        adc_forget(&((struct adc *)state)->tables, peer);
}

static void add_usage(const void *state, struct cache_usage *usage)
{
    adc_add_usage(&((const struct adc *)state)->tables, usage);
}

const struct scheme adc_scheme = {
    .module = {"adc", "Adaptive Distributed Caching: proxies learn where objects are from replies.",
               SETTINGS(&adc_single, &adc_multiple, &adc_max_hops)},
    .own_cache = true,
    .create = create,
    .destroy = destroy,
    .on_request = on_request,
    .on_reply = on_reply,
    .on_peer = on_peer,
    .add_usage = add_usage,
};
