/* The sim transport's network: messages in memory, delivered in order of virtual time. */
#ifndef CACHEBED_SIM_NETWORK_H
#define CACHEBED_SIM_NETWORK_H
#include "common/base/heap.h"
#include "common/wire/sites.h"

struct envelope {
    int64_t due;
    uint32_t length; /* of the bytes that follow it */
    uint32_t epoch;
    uint32_t turn; /* from 1, among its pair's messages that keep their order; or 0 */
    uint16_t from, to;
    bool datagram;
};

struct packet;

struct network {
    struct roster roster;
    int64_t now, latency;
    struct traffic traffic;
    struct sites *sites; /* by sender */
    uint32_t *epochs; /* by member: a message dies if either end's changes while it is under way */
    struct turns {
        uint32_t sent, taken;
        struct packet *early;
    } * *turns; /* by sender and receiver, once the sender has had a note delayed */
    /* Many messages take just `latency`, so they are due in the order sent and need no heap. They
     * are read from one buffer while new ones are added to the other. */
    struct buffer reading, filling;
    struct heap packets; /* the others, by when they reach their next queue or their receiver */
    uint64_t posted;
    struct packet *in_hand, *spare;
};

/* `map` may be NULL. */
void network_init(struct network *network, const struct settings *settings, struct roster roster,
                  const struct map *map);
void network_release(struct network *network);
void network_send(struct network *network, unsigned from, unsigned to, struct message *message,
                  int64_t wait);
void network_send_datagram(struct network *network, unsigned from, unsigned to, struct span bytes);
/* Makes a message that was taken arrive again, now. */
void network_resend(struct network *network, struct envelope envelope, struct span bytes);

bool network_is_empty(const struct network *network);
/* Takes the next message that arrives by `horizon`, and moves the clock. False if there is none.
 * *bytes last until the next call. */
bool network_take(struct network *network, int64_t horizon, struct envelope *envelope,
                  struct span *bytes);

#endif
