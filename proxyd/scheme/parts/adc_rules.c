#include "proxyd/scheme/parts/adc_rules.h"

const struct setting adc_max_hops = {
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

void *adc_create(const struct settings *settings, uint64_t single_limit, uint64_t multiple_limit)
{
    struct adc *adc = NEW(struct adc);
    adc_tables_init(&adc->tables, single_limit, multiple_limit, capacity_of(settings));
    adc->max_hops = setting_count(settings, &adc_max_hops);
    return adc;
}

void adc_on_request(struct node *node, void *state, struct job *job)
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
const char *adc_on_reply(struct node *node, void *state, struct job *job, unsigned from,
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

void adc_on_peer(struct node *node, void *state, unsigned peer, bool up)
{
    if (!up)
        adc_forget(&((struct adc *)state)->tables, peer);
}
