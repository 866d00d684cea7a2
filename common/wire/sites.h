/* The emulated network as one member sees it: how long each of its messages is under way. */
#ifndef CACHEBED_SITES_H
#define CACHEBED_SITES_H
#include "common/base/random.h"
#include "common/settings/settings.h"
#include "common/wire/message.h"

struct sites {
    struct roster roster;
    unsigned self;
    uint16_t *of_member; /* 0 for no site; NULL without sites */
    int64_t delay, jitter;
    int64_t slowdown; /* added to everything that this member sends, by a fault */
    double loss;      /* of its datagrams */
    struct random random, losses;
};

void sites_init(struct sites *sites, const struct settings *settings, const struct roster *roster,
                unsigned self);
void sites_release(struct sites *sites);
/* The site of a proxy, counted from 1; 0 without sites. */
unsigned site_of_proxy(const struct settings *settings, unsigned proxy);
/* Draws the delay of a message to `to`, and counts a crossing in it. `message` may be NULL between
 * proxies. */
int64_t sites_transit(struct sites *sites, unsigned to, struct message *message);
/* Draws whether the next datagram is lost. */
bool sites_lose_datagram(struct sites *sites);

#endif
