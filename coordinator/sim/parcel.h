/* A message or a datagram as it lies in sim's network: a copy, with no encoding. */
#ifndef CACHEBED_SIM_PARCEL_H
#define CACHEBED_SIM_PARCEL_H
#include "common/wire/message.h"

enum { PARCEL_DATAGRAM = 0 }; /* in place of a message's type */

/* It is followed by the message, if that has more than a payload, and then by the texts. */
struct parcel {
    int64_t due;
    struct blob *shared; /* the payload, if other parcels have the same; the parcel holds it */
    uint32_t size;       /* with all that follows */
    uint32_t epoch;
    uint32_t turn; /* from 1, among its pair's messages that keep their order; or 0 */
    uint32_t payload_length;
    uint16_t from, to;
    uint8_t type;
};

static inline size_t parcel_size(const struct message *message, const struct blob *shared)
{
    size_t size = sizeof(struct parcel) + (shared ? 0 : message->payload.length);
    if (message->type >= MESSAGE_REQUEST)
        size += sizeof *message + message->url.length + message->path.length;
    return (size + 7) / 8 * 8;
}

/* For a parcel that has its size and `shared`. */
static inline void parcel_pack(struct parcel *parcel, const struct message *message)
{
    char *at = (char *)(parcel + 1);
    parcel->type = message->type;
    parcel->payload_length = (uint32_t)message->payload.length;
    if (message->type >= MESSAGE_REQUEST) {
        put_bytes(&at, message, sizeof *message);
        put_bytes(&at, message->url.data, message->url.length);
        put_bytes(&at, message->path.data, message->path.length);
    }
    if (!parcel->shared)
        put_bytes(&at, message->payload.data, message->payload.length);
}

/* The message as a peer process would get it. It lies in the parcel, or in *spare. */
static inline const struct message *parcel_open(struct parcel *parcel, struct message *spare)
{
    struct message *message = (struct message *)(parcel + 1);
    const char *at = (const char *)message;
    if (parcel->type >= MESSAGE_REQUEST) {
        message->url.data = at + sizeof *message;
        message->path.data = message->url.data + message->url.length;
        message->blob = message->handle = NULL;
        at = message->path.data + message->path.length;
    } else {
        *(message = spare) = (struct message){.type = parcel->type};
    }
    message->payload =
        parcel->shared ? parcel->shared->bytes : (struct span){at, parcel->payload_length};
    return message;
}

#endif
