/* Every object has a hashed home, so nothing is searched for and no space holds it twice. Only the
 * hottest are also copied to the entry proxies, by ADC's selective caching. */
#include <math.h>

#include "proxyd/scheme/parts/adc_tables.h"
#include "proxyd/scheme/parts/owner.h"

static const struct setting adc_hash_share = {
    "adc-hash.share",
    SETTING_RATIO,
    "5%",
    .max = 0.9,
    .flags = SETTING_PER_NODE,
    .help = "The part of each cache that holds copies of hot objects from other homes."};

struct adc_hash {
    struct adc_tables tables;
    double *weights; /* NULL if all are equal */
};

static void *create(struct node *node, const struct settings *settings)
{
    struct adc_hash *hash = NEW(struct adc_hash);
    struct capacity home = capacity_of(settings), front = home;
    double share = node->roster.proxies > 1 ? setting_number(settings, &adc_hash_share) : 0;
    front.limit = (uint64_t)((double)home.limit * share + 1e-6);
    home.limit -= front.limit;
    node->cache = cache_new(settings, home);
    adc_tables_init(&hash->tables, setting_count(settings, &adc_single),
                    setting_count(settings, &adc_multiple), front);
    double *weights = proxy_weights(settings, node->roster.proxies);
    for (unsigned proxy = 1; proxy < node->roster.proxies; proxy++)
        if (weights[proxy] != weights[0])
            hash->weights = weights;
    if (!hash->weights)
        free(weights);
    return hash;
}

static void destroy(void *state)
{
    free(((struct adc_hash *)state)->weights);
    adc_tables_release(state);
}

/* Rendezvous hashing: the live proxy with the highest draw for this key. */
static unsigned home_of(const struct adc_hash *hash, const struct node *node, const struct key *key)
{
    struct random draws = {key_half(key, 1)};
    unsigned home = node->self;
    double best = -1;
    for (unsigned proxy = 0; proxy < node->roster.proxies; proxy++) {
        double score = random_unit(&draws);
        if (hash->weights)
            score = hash->weights[proxy] / -log(score);
        if (score > best && node_is_live(node, proxy)) {
            best = score;
            home = proxy;
        }
    }
    return home;
}

static void on_request(struct node *node, void *state, struct job *job)
{
    struct adc_hash *hash = state;
    struct adc_tables *tables = &hash->tables;
    const struct key *key = &job->request.key;
    unsigned home = job->from_peer ? node->self : home_of(hash, node, key);
    bool wanted = false;
    if (home != node->self) {
        tables->clock++;
        struct adc_entry *entry = adc_find(tables, key);
        if (adc_serve(tables, entry, node, job))
            return;
        /* The object's size is not known before its reply, so the mean of the copies stands in. */
        wanted = adc_would_cache(tables, adc_find(tables, key),
                                 tables->bytes / MAX(tables->caching.count, 1));
        if (!wanted)
            adc_update(tables, key, home, NULL);
    }
    owner_route(node, job, home, wanted);
}

static const char *on_reply(struct node *node, void *state, struct job *job, unsigned from,
                            struct message *reply)
{
    if (from == node->origin)
        return owner_on_reply(node, state, job, from, reply);
    return adc_update(state, &reply->key, from, reply) ? "copied" : NULL;
}

const struct scheme adc_hash_scheme = {
    .module = {"adc-hash", "Hashed homes, with the hottest objects copied to the entry proxies.",
               SETTINGS(&cache_policy, &adc_hash_share, &adc_single, &adc_multiple, &proxy_weight),
               "cache.policy=arc"},
    .own_cache = true,
    .create = create,
    .destroy = destroy,
    .on_request = on_request,
    .on_reply = on_reply,
    .on_unanswered = on_request,
    .find = adc_find_object,
    .add_usage = adc_add_usage,
};
