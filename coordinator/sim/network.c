#include "coordinator/sim/network.h"

#include "common/wire/frame.h"

const struct setting sim_latency = {
    "sim.latency",
    SETTING_DURATION,
    "50us",
    .min = 1,
    .max = SECOND,
    .needs = "cluster.transport=sim",
    .help = "The virtual time that every message takes, before any emulated delay."};

void network_init(struct network *network, const struct settings *settings, struct roster roster)
{
    unsigned members = roster_size(&roster);
    *network = (struct network){.roster = roster,
                                .latency = setting_time(settings, &sim_latency),
                                .sites = xcalloc(members, sizeof *network->sites),
                                .epochs = xcalloc(members, sizeof *network->epochs),
                                .last_notes = xcalloc(members, sizeof(int64_t *))};
    for (unsigned member = 0; member < members; member++)
        sites_init(&network->sites[member], settings, &roster, member);
}

void network_release(struct network *network)
{
    for (unsigned member = 0; member < roster_size(&network->roster); member++) {
        sites_release(&network->sites[member]);
        free(network->last_notes[member]);
    }
    free(network->sites);
    free(network->epochs);
    free(network->last_notes);
    free(network->in_hand);
    buffer_release(&network->reading);
    buffer_release(&network->filling);
    buffer_release(&network->scratch);
    delay_line_release(&network->delayed);
}

/* Posts `message`, or without one `bytes`. */
static void post(struct network *network, struct envelope envelope, bool in_line,
                 const struct message *message, struct span bytes)
{
    struct buffer *out = in_line ? &network->filling : &network->scratch;
    buffer_clear(&network->scratch);
    size_t start = buffer_length(out);
    buffer_reserve(out, sizeof envelope);
    out->end += sizeof envelope;
    if (message)
        frame_encode(out, message);
    buffer_add(out, bytes);
    envelope.length = (uint32_t)(buffer_length(out) - start - sizeof envelope);
    memcpy(out->data + out->start + start, &envelope, sizeof envelope);
    if (!in_line)
        delay_line_add(&network->delayed, envelope.due, 0, 0, buffer_span(out));
}

static struct envelope address(const struct network *network, unsigned from, unsigned to,
                               int64_t wait)
{
    return (struct envelope){.due = network->now + network->latency + wait,
                             .epoch = network->epochs[from] + network->epochs[to],
                             .from = (uint16_t)from,
                             .to = (uint16_t)to};
}

void network_send(struct network *network, unsigned from, unsigned to, struct message *message,
                  int64_t wait)
{
    wait += sites_transit(&network->sites[from], to, message);
    struct envelope envelope = address(network, from, to, wait);
    int64_t **last_notes = &network->last_notes[from];
    if (message_keeps_order(message) && to < network->roster.proxies && (wait || *last_notes)) {
        if (!*last_notes)
            *last_notes = xcalloc(network->roster.proxies, sizeof **last_notes);
        envelope.due = (*last_notes)[to] = MAX(envelope.due, (*last_notes)[to]);
    }
    bool in_line = envelope.due == network->now + network->latency;
    post(network, envelope, in_line, message, (struct span){0});
}

void network_send_datagram(struct network *network, unsigned from, unsigned to, struct span bytes)
{
    int64_t wait = sites_transit(&network->sites[from], to, NULL);
    struct envelope envelope = address(network, from, to, wait);
    envelope.datagram = true;
    post(network, envelope, !wait, NULL, bytes);
}

void network_resend(struct network *network, struct envelope envelope, struct span bytes)
{
    envelope.due = network->now;
    post(network, envelope, false, NULL, bytes);
}

static int64_t next_in_line(struct network *network)
{
    if (!buffer_length(&network->reading)) {
        struct buffer emptied = network->reading;
        network->reading = network->filling;
        network->filling = emptied;
    }
    int64_t due = NEVER;
    if (buffer_length(&network->reading))
        memcpy(&due, buffer_span(&network->reading).data, sizeof due);
    return due;
}

int64_t network_next(struct network *network)
{
    int64_t in_line = next_in_line(network);
    return network->delayed.heap.count ? MIN(in_line, delay_line_next(&network->delayed)) : in_line;
}

bool network_take(struct network *network, struct envelope *envelope, struct span *bytes)
{
    free(network->in_hand);
    network->in_hand = network->delayed.heap.count
                           ? delay_line_take(&network->delayed, next_in_line(network))
                           : NULL;
    const char *start =
        network->in_hand ? network->in_hand->bytes : buffer_span(&network->reading).data;
    memcpy(envelope, start, sizeof *envelope);
    *bytes = (struct span){start + sizeof *envelope, envelope->length};
    if (!network->in_hand)
        buffer_drop(&network->reading, sizeof *envelope + envelope->length);
    network->now = envelope->due;
    return envelope->epoch == network->epochs[envelope->from] + network->epochs[envelope->to];
}
