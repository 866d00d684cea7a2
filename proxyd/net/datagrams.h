/* A proxy's UDP socket, for ICP, with the emulated network's delay and loss. */
#ifndef CACHEBED_DATAGRAMS_H
#define CACHEBED_DATAGRAMS_H
#include "common/process/agent.h"

struct datagrams;

/* `from` is NOBODY for a sender that is no proxy of the run. */
typedef void datagram_fn(void *context, unsigned from, const union address *address,
                         struct span bytes);

/* Binds *port, or any if it is 0, and stores the port there. */
struct datagrams *datagrams_open(struct agent *agent, unsigned *port, datagram_fn *receive,
                                 void *context, struct error *error);
void datagrams_close(struct datagrams *datagrams);
/* The bytes of receive buffer that the system granted. */
size_t datagrams_room(const struct datagrams *datagrams);
void datagrams_locate(struct datagrams *datagrams, unsigned proxy, const union address *address);
void datagrams_send(struct datagrams *datagrams, unsigned to, struct span bytes);
/* To anybody, with no delay or loss. */
void datagrams_reply(struct datagrams *datagrams, const union address *to, struct span bytes);
/* Reads what has arrived, without waiting. */
void datagrams_read(struct datagrams *datagrams);
/* Sends what is queued and due. Call it once a turn, and again by the time that it returns. */
int64_t datagrams_flush(struct datagrams *datagrams, int64_t now);
/* Adds its counters to a JSON object. */
void datagrams_count(const struct datagrams *datagrams, json_t *json);

#define DATAGRAM_COUNTERS(X) \
    X(datagrams_lost, "UDP packets that network.icp_loss or the kernel dropped here")

#endif
