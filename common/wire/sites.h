/* The emulated network as one member sees it: how long each of its messages is under way. */
#ifndef CACHEBED_SITES_H
#define CACHEBED_SITES_H
#include "common/base/random.h"
#include "common/wire/traffic.h"

struct sites {
    struct roster roster;
    unsigned self;
    int64_t jitter;
    int64_t slowdown; /* added to everything that this member sends, by a fault */
    double loss;      /* of its datagrams */
    struct random random, losses;
    /* On sockets, where it has to do without seeing the other senders: */
    struct map *map;
    struct traffic traffic;
};

/* With no map, for sim, which has one for all. */
void sites_init_bare(struct sites *sites, const struct settings *settings,
                     const struct roster *roster, unsigned self);
void sites_init(struct sites *sites, const struct settings *settings, const struct roster *roster,
                unsigned self);
/* Takes a topology's tables, at the start or with new routes. `json` may be NULL. The map stays at
 * its address. False if they are unusable. */
bool sites_take_map(struct sites *sites, const json_t *json);
void sites_release(struct sites *sites);
/* Books a message to `to`, and gives its delay. */
int64_t sites_transit(struct sites *sites, unsigned to, struct message *message);
int64_t sites_transit_datagram(struct sites *sites, unsigned to, size_t length);
/* Draws by how much the delay of a message between two sites varies. */
int64_t sites_jitter(struct sites *sites, int64_t delay);
/* Draws whether the next datagram is lost. */
bool sites_lose_datagram(struct sites *sites);

#endif
