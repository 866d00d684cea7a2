#include "loadgen/client/metronome.h"

void metronome_init(struct metronome *metronome, bool settles)
{
    metronome->paused = xcalloc(metronome->proxies, sizeof(bool));
    metronome->awaited = xcalloc(metronome->proxies, sizeof(bool));
    metronome->settles = settles;
}

void metronome_release(struct metronome *metronome)
{
    free(metronome->paused);
    free(metronome->awaited);
}

int64_t metronome_next(const struct metronome *metronome)
{
    return MAX(metronome->due, metronome->clock);
}

static void tick(struct metronome *metronome, int64_t time)
{
    bool settles = metronome->settles && !memchr(metronome->paused, true, metronome->proxies);
    metronome->clock = time;
    metronome->due = NEVER;
    metronome->round++;
    for (unsigned proxy = 0; proxy < metronome->proxies; proxy++) {
        metronome->awaited[proxy] = metronome->up[proxy] && !metronome->paused[proxy];
        if (!metronome->awaited[proxy])
            continue;
        metronome->awaited_count++;
        metronome->send(metronome->context, proxy,
                        &(struct message){.type = MESSAGE_TICK,
                                          .client = (uint16_t)metronome->self,
                                          .entry = (uint16_t)proxy,
                                          .server = NOBODY,
                                          .resolver = NOBODY,
                                          .tag = settles,
                                          .id = metronome->round,
                                          .time = time});
    }
}

bool metronome_reach(struct metronome *metronome, int64_t time)
{
    if (!metronome->awaited_count && metronome->due <= time) {
        bool jumps = ++metronome->in_a_row > MOST_IDLE_TICKS;
        metronome->jumps += jumps;
        tick(metronome, jumps ? time : metronome_next(metronome));
    }
    if (metronome->awaited_count)
        return false;
    metronome->clock = time;
    metronome->in_a_row = 0;
    return true;
}

static void stop_waiting(struct metronome *metronome, unsigned proxy)
{
    metronome->awaited_count -= metronome->awaited[proxy];
    metronome->awaited[proxy] = false;
}

void metronome_on_reply(struct metronome *metronome, const struct message *reply)
{
    if (reply->id != metronome->round || !metronome->awaited[reply->entry])
        return;
    stop_waiting(metronome, reply->entry);
    metronome->due = MIN(metronome->due, MAX(reply->expires, metronome->clock + 1));
}

void metronome_on_change(struct metronome *metronome, unsigned member, bool up)
{
    if (member >= metronome->proxies)
        return;
    stop_waiting(metronome, member);
    if (up) /* its timers are unknown */
        metronome->due = 0;
}

void metronome_pause(struct metronome *metronome, unsigned proxy, bool paused)
{
    if (metronome->paused[proxy] == paused)
        return;
    metronome->paused[proxy] = paused;
    /* The others may be waiting for it, so a tick that is under way is sent afresh. */
    for (unsigned other = 0; other < metronome->proxies; other++)
        stop_waiting(metronome, other);
    metronome->due = 0;
}
