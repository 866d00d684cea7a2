#include "coordinator/sim/network.h"

#include "common/wire/frame.h"
#include "coordinator/plan/options.h"

enum { SPARE_ROOM = 384 }; /* most packets fit this, and are used again */

struct packet {
    struct heap_node node;
    uint32_t at, crossings; /* in `route` */
    double time;            /* when it is there */
    uint64_t length;        /* on the links */
    int64_t after;          /* what it takes beyond them */
    uint64_t number;
    struct packet *next;
    struct envelope envelope;
    bool large;
    uint32_t route[]; /* and then its bytes */
};

void network_init(struct network *network, const struct settings *settings, struct roster roster,
                  const struct map *map)
{
    unsigned members = roster_size(&roster);
    *network = (struct network){.roster = roster,
                                .latency = setting_time(settings, &sim_latency),
                                .sites = xcalloc(members, sizeof *network->sites),
                                .epochs = xcalloc(members, sizeof *network->epochs),
                                .turns = xcalloc(members, sizeof(struct turns *))};
    traffic_init(&network->traffic, map, &roster);
    for (unsigned member = 0; member < members; member++)
        sites_init_bare(&network->sites[member], settings, &roster, member);
}

static void free_packets(struct packet *packet)
{
    for (struct packet *next; packet; packet = next) {
        next = packet->next;
        free(packet);
    }
}

void network_release(struct network *network)
{
    for (unsigned from = 0; from < roster_size(&network->roster); from++) {
        for (unsigned to = 0; network->turns[from] && to < network->roster.proxies; to++)
            free_packets(network->turns[from][to].early);
        free(network->turns[from]);
    }
    while (network->packets.count)
        free(heap_pop(&network->packets));
    heap_release(&network->packets);
    free_packets(network->spare);
    free(network->in_hand);
    free(network->sites);
    free(network->epochs);
    free(network->turns);
    traffic_release(&network->traffic);
    buffer_release(&network->reading);
    buffer_release(&network->filling);
}

static char *bytes_of(struct packet *packet)
{
    return (char *)(packet->route + packet->crossings);
}

static struct packet *packet_new(struct network *network, struct envelope envelope,
                                 size_t crossings)
{
    size_t room = crossings * sizeof(uint32_t) + envelope.length;
    struct packet *packet = room <= SPARE_ROOM ? network->spare : NULL;
    if (packet)
        network->spare = packet->next;
    else
        packet = xmalloc(sizeof *packet + MAX(room, SPARE_ROOM));
    packet->at = 0;
    packet->crossings = (uint32_t)crossings;
    packet->time = (double)envelope.due;
    packet->number = network->posted++;
    packet->envelope = envelope;
    packet->large = room > SPARE_ROOM;
    return packet;
}

static void packet_drop(struct network *network, struct packet *packet)
{
    if (!packet || packet->large) {
        free(packet);
        return;
    }
    packet->next = network->spare;
    network->spare = packet;
}

/* A queue serves messages as they reach it, so a packet enters one only when its time has come. */
static void move_on(struct network *network, struct packet *packet, bool may_queue)
{
    struct traffic *traffic = &network->traffic;
    for (; packet->at < packet->crossings; packet->at++, may_queue = false) {
        uint32_t way = packet->route[packet->at];
        if (!may_queue && map_link(traffic->map, way)->byte_time > 0)
            return;
        packet->time = traffic_cross(traffic, way, packet->length, packet->time);
    }
    packet->envelope.due = (int64_t)MIN(packet->time + 0.999, 0x1p61) + packet->after;
    packet->time = (double)packet->envelope.due;
}

static void add_packet(struct network *network, struct packet *packet)
{
    heap_push(&network->packets, &packet->node, (struct rank){packet->time, packet->number});
}

static void write_bytes(char *at, const struct envelope *envelope, const struct message *message,
                        struct span bytes)
{
    if (message)
        frame_write(at, message, envelope->length);
    else
        put_bytes(&at, bytes.data, bytes.length);
}

static uint32_t take_turn(struct network *network, unsigned from, unsigned to, bool delayed)
{
    struct turns **turns = &network->turns[from];
    if (delayed && !*turns)
        *turns = xcalloc(network->roster.proxies, sizeof **turns);
    return *turns && to < network->roster.proxies ? ++(*turns)[to].sent : 0;
}

/* Posts `message`, or without one `bytes`, along the route that was booked last. */
static void post(struct network *network, unsigned from, unsigned to, int64_t wait,
                 const struct message *message, struct span bytes)
{
    struct traffic *traffic = &network->traffic;
    bool queues = traffic->crossings && traffic->map->has_speeds && traffic->length;
    int64_t after = network->latency;
    if (traffic->crossings)
        after += sites_jitter(&network->sites[from], traffic->map->between_sites.delay);
    for (size_t i = 0; !queues && i < traffic->crossings; i++)
        after += map_link(traffic->map, traffic->route[i])->delay;
    bool in_line = !queues && wait + after == network->latency;
    struct envelope envelope = {
        .due = network->now + wait + (queues ? 0 : after),
        .length = (uint32_t)(message ? frame_length(message) : bytes.length),
        .epoch = network->epochs[from] + network->epochs[to],
        .turn =
            message && message_keeps_order(message) ? take_turn(network, from, to, !in_line) : 0,
        .from = (uint16_t)from,
        .to = (uint16_t)to,
        .datagram = !message};
    if (in_line) {
        char *at = buffer_reserve(&network->filling, sizeof envelope + envelope.length);
        network->filling.end += sizeof envelope + envelope.length;
        put_bytes(&at, &envelope, sizeof envelope);
        write_bytes(at, &envelope, message, bytes);
        return;
    }
    struct packet *packet = packet_new(network, envelope, queues ? traffic->crossings : 0);
    write_bytes(bytes_of(packet), &envelope, message, bytes);
    if (queues) {
        memcpy(packet->route, traffic->route, traffic->crossings * sizeof *traffic->route);
        packet->length = traffic->length;
        packet->after = after;
        move_on(network, packet, !wait);
    }
    add_packet(network, packet);
}

void network_send(struct network *network, unsigned from, unsigned to, struct message *message,
                  int64_t wait)
{
    if (network->traffic.map)
        traffic_book(&network->traffic, from, to, message);
    wait += message_is_of_clock(message) ? 0 : network->sites[from].slowdown;
    post(network, from, to, wait, message, (struct span){0});
}

void network_send_datagram(struct network *network, unsigned from, unsigned to, struct span bytes)
{
    traffic_book_datagram(&network->traffic, from, to, bytes.length);
    post(network, from, to, network->sites[from].slowdown, NULL, bytes);
}

static struct packet *copy_for_now(struct network *network, struct envelope envelope,
                                   struct span bytes)
{
    envelope.due = network->now;
    struct packet *packet = packet_new(network, envelope, 0);
    write_bytes(bytes_of(packet), &envelope, NULL, bytes);
    return packet;
}

void network_resend(struct network *network, struct envelope envelope, struct span bytes)
{
    envelope.turn = 0;
    add_packet(network, copy_for_now(network, envelope, bytes));
}

bool network_is_empty(const struct network *network)
{
    return !network->packets.count && !buffer_length(&network->reading) &&
           !buffer_length(&network->filling);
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

/* The first packet to reach its receiver by `horizon`, or NULL. */
static struct packet *take_packet(struct network *network, int64_t horizon)
{
    struct heap *packets = &network->packets;
    while (packets->count && packets->slots[0].rank.value <= (double)horizon) {
        struct packet *packet = (struct packet *)packets->slots[0].node;
        if (packet->at == packet->crossings)
            return (struct packet *)heap_pop(packets);
        move_on(network, packet, true);
        heap_update(packets, &packet->node, (struct rank){packet->time, packet->number});
    }
    return NULL;
}

/* One that has overtaken another, by jitter or a new route, waits for it. */
static bool has_its_turn(struct network *network, const struct envelope *envelope,
                         struct span bytes)
{
    struct turns *turns = &network->turns[envelope->from][envelope->to];
    if (envelope->turn != turns->taken + 1) {
        struct packet *packet = copy_for_now(network, *envelope, bytes);
        packet->next = turns->early;
        turns->early = packet;
        return false;
    }
    turns->taken++;
    for (struct packet **at = &turns->early; *at; at = &(*at)->next)
        if ((*at)->envelope.turn == turns->taken + 1) {
            struct packet *packet = *at;
            *at = packet->next;
            packet->envelope.due = network->now;
            packet->time = (double)network->now;
            add_packet(network, packet);
            break;
        }
    return true;
}

bool network_take(struct network *network, int64_t horizon, struct envelope *envelope,
                  struct span *bytes)
{
    for (;;) {
        int64_t in_line = next_in_line(network);
        packet_drop(network, network->in_hand);
        struct packet *packet = network->in_hand = take_packet(network, MIN(in_line, horizon));
        if (packet) {
            *envelope = packet->envelope;
            *bytes = (struct span){bytes_of(packet), envelope->length};
        } else if (in_line != NEVER && in_line <= horizon) {
            const char *start = buffer_span(&network->reading).data;
            memcpy(envelope, start, sizeof *envelope);
            *bytes = (struct span){start + sizeof *envelope, envelope->length};
            buffer_drop(&network->reading, sizeof *envelope + envelope->length);
        } else {
            return false;
        }
        network->now = envelope->due = MAX(network->now, envelope->due);
        if ((!envelope->turn || has_its_turn(network, envelope, *bytes)) &&
            envelope->epoch == network->epochs[envelope->from] + network->epochs[envelope->to])
            return true;
    }
}
