/* The sim transport's network: messages in memory, delivered in order of virtual time. */
#ifndef CACHEBED_SIM_NETWORK_H
#define CACHEBED_SIM_NETWORK_H
#include "common/wire/delay_line.h"
#include "common/wire/sites.h"

extern const struct setting sim_latency;

struct envelope {
    int64_t due;
    uint32_t length; /* of the bytes that follow it */
    uint32_t epoch;
    uint16_t from, to;
    bool datagram;
};

struct network {
    struct roster roster;
    int64_t now, latency;
    struct sites *sites; /* by sender */
    uint32_t *epochs; /* by member: a message dies if either end's changes while it is under way */
    int64_t **last_notes; /* by sender and receiver, once one is delayed: they keep their order */
    /* Most messages take just `latency`, so they are due in the order sent and need no heap. They
     * are read from one buffer while new ones are added to the other. */
    struct buffer reading, filling;
    struct delay_line delayed;
    struct delayed *in_hand;
    struct buffer scratch;
};

void network_init(struct network *network, const struct settings *settings, struct roster roster);
void network_release(struct network *network);
void network_send(struct network *network, unsigned from, unsigned to, struct message *message,
                  int64_t wait);
void network_send_datagram(struct network *network, unsigned from, unsigned to, struct span bytes);
/* Makes a message that was taken arrive again, now. */
void network_resend(struct network *network, struct envelope envelope, struct span bytes);

/* When the next message arrives, or NEVER. */
int64_t network_next(struct network *network);
/* Takes it and moves the clock. False if its link has gone meanwhile. *bytes last until the next
 * call of either. */
bool network_take(struct network *network, struct envelope *envelope, struct span *bytes);

#endif
