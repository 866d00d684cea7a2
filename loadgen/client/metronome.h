/* A generator's side of the cluster's clock, with no sockets: before a request is sent, every timer
 * that is due by its workload time has fired, at idle proxies too. */
#ifndef CACHEBED_METRONOME_H
#define CACHEBED_METRONOME_H
#include "common/wire/message.h"

/* In one gap between two requests. The clock jumps over the rest, since a gap can be years. */
enum { MOST_IDLE_TICKS = 2000 };

struct metronome {
    unsigned proxies, self;
    void (*send)(void *context, unsigned to, struct message *message);
    void *context;
    const bool *up;
    bool *paused, *awaited; /* by proxy */
    unsigned awaited_count, in_a_row;
    bool settles; /* a tick waits for the notes that it sets off */
    uint64_t round, jumps;
    int64_t clock, due;
};

/* Fill in the fields up to `up` first. */
void metronome_init(struct metronome *metronome, bool settles);
void metronome_release(struct metronome *metronome);
/* The workload time of the next tick. */
int64_t metronome_next(const struct metronome *metronome);
/* Whether a request of that time may go. If not, a tick is under way, and its answers will come. */
bool metronome_reach(struct metronome *metronome, int64_t time);
void metronome_on_reply(struct metronome *metronome, const struct message *reply);
void metronome_on_change(struct metronome *metronome, unsigned member, bool up);
/* Nobody waits for a proxy that a fault has paused. */
void metronome_pause(struct metronome *metronome, unsigned proxy, bool paused);

#endif
