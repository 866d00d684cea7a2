#include "common/wire/frame.h"

/* Each field's width on the wire is its width in the struct. */
#define FIELDS(X) \
    X(service_class) \
    X(flags) \
    X(hops) \
    X(site_hops) X(client) X(entry) X(server) X(resolver) X(tag) X(id) X(size) X(time) X(expires)

#define FIELD_SIZE(name) sizeof(((struct message *)0)->name) +
enum { PREFIX = 4 + 1, FIXED = FIELDS(FIELD_SIZE) sizeof(struct key) + 2 + 2 };

static bool has_fields(uint8_t type)
{
    return type >= MESSAGE_REQUEST;
}

void frame_encode(struct buffer *out, const struct message *message)
{
    size_t length = PREFIX + message->payload.length;
    if (has_fields(message->type))
        length += FIXED + message->url.length + message->path.length;
    char *at = buffer_reserve(out, length);
    out->end += length;
    put_le(&at, length, 4);
    put_le(&at, message->type, 1);
    if (has_fields(message->type)) {
#define PUT(name) put_le(&at, (uint64_t)message->name, sizeof message->name);
        FIELDS(PUT)
        put_bytes(&at, &message->key, sizeof message->key);
        put_le(&at, message->url.length, 2);
        put_le(&at, message->path.length, 2);
        put_bytes(&at, message->url.data, message->url.length);
        put_bytes(&at, message->path.data, message->path.length);
    }
    put_bytes(&at, message->payload.data, message->payload.length);
}

static bool plausible(const struct message *message, const struct roster *roster)
{
    unsigned members = roster_size(roster);
    return message->client >= roster_generator(roster, 0) && message->client < members &&
           message->entry < roster->proxies &&
           (message->server == NOBODY || message->server < members) &&
           (message->resolver == NOBODY || message->resolver < roster->proxies) &&
           message->service_class < CLASS_LIMIT && message->url.length <= URL_LIMIT &&
           message->time >= 0 && message->time < NEVER / 2 &&
           (!(message->flags & FLAG_BODY) || message->size <= PAYLOAD_LIMIT);
}

enum frame_result frame_decode(struct span bytes, size_t limit, const struct roster *roster,
                               struct message *message, size_t *used)
{
    if (bytes.length < PREFIX)
        return FRAME_INCOMPLETE;
    const char *at = bytes.data;
    size_t length = take_le(&at, 4);
    uint8_t type = (uint8_t)take_le(&at, 1);
    if (length > limit)
        return FRAME_TOO_LONG;
    if (type < MESSAGE_HELLO || type > MESSAGE_PROBE_REPLY ||
        length < PREFIX + (has_fields(type) ? (size_t)FIXED : 0))
        return FRAME_MALFORMED;
    if (bytes.length < length)
        return FRAME_INCOMPLETE;
    *used = length;
    *message = (struct message){.type = type};
    if (has_fields(type)) {
#define TAKE(name) message->name = (__typeof__(message->name))take_le(&at, sizeof message->name);
        FIELDS(TAKE)
        memcpy(&message->key, at, sizeof message->key);
        at += sizeof message->key;
        size_t url = take_le(&at, 2), path = take_le(&at, 2);
        if (url + path > length - PREFIX - FIXED)
            return FRAME_MALFORMED;
        message->url = (struct span){at, url};
        message->path = (struct span){at + url, path};
        at += url + path;
        if (!plausible(message, roster))
            return FRAME_MALFORMED;
    }
    message->payload = (struct span){at, (size_t)(bytes.data + length - at)};
    return FRAME_OK;
}
