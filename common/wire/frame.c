#include "common/wire/frame.h"

/* Each field's width on the wire is its width in the struct. */
#define FIELD_SIZE(name) sizeof(((struct message *)0)->name) +
enum { FIXED = MESSAGE_FIELDS(FIELD_SIZE) sizeof(struct key) + 2 + 2 };

static bool has_fields(uint8_t type)
{
    return type >= MESSAGE_REQUEST;
}

size_t frame_length(const struct message *message)
{
    return FRAME_PREFIX + message->payload.length +
           (has_fields(message->type) ? FIXED + message->url.length + message->path.length : 0);
}

void frame_encode(struct buffer *out, const struct message *message)
{
    size_t length = frame_length(message);
    frame_write(buffer_reserve(out, length), message, length);
    out->end += length;
}

void frame_write(char *at, const struct message *message, size_t length)
{
    put_le(&at, length, 4);
    put_le(&at, message->type, 1);
    if (has_fields(message->type)) {
#define PUT(name) put_le(&at, (uint64_t)message->name, sizeof message->name);
        MESSAGE_FIELDS(PUT)
        put_bytes(&at, &message->key, sizeof message->key);
        put_le(&at, message->url.length, 2);
        put_le(&at, message->path.length, 2);
        put_bytes(&at, message->url.data, message->url.length);
        put_bytes(&at, message->path.data, message->path.length);
    }
    put_bytes(&at, message->payload.data, message->payload.length);
}

enum frame_result frame_decode(struct span bytes, size_t limit, const struct roster *roster,
                               struct message *message, size_t *used)
{
    if (bytes.length < FRAME_PREFIX)
        return FRAME_INCOMPLETE;
    const char *at = bytes.data;
    size_t length = take_le(&at, 4);
    uint8_t type = (uint8_t)take_le(&at, 1);
    if (length > limit)
        return FRAME_TOO_LONG;
    if (type < MESSAGE_HELLO || type >= MESSAGE_TYPE_END ||
        length < FRAME_PREFIX + (has_fields(type) ? (size_t)FIXED : 0))
        return FRAME_MALFORMED;
    if (bytes.length < length)
        return FRAME_INCOMPLETE;
    *used = length;
    message->type = type;
    message->blob = message->handle = NULL;
    if (!has_fields(type)) {
        *message = (struct message){.type = type};
    } else {
#define TAKE(name) message->name = (__typeof__(message->name))take_le(&at, sizeof message->name);
        MESSAGE_FIELDS(TAKE)
        memcpy(&message->key, at, sizeof message->key);
        at += sizeof message->key;
        size_t url = take_le(&at, 2), path = take_le(&at, 2);
        if (url + path > length - FRAME_PREFIX - FIXED)
            return FRAME_MALFORMED;
        message->url = (struct span){at, url};
        message->path = (struct span){at + url, path};
        at += url + path;
        if (!message_is_plausible(message, roster))
            return FRAME_MALFORMED;
    }
    message->payload = (struct span){at, (size_t)(bytes.data + length - at)};
    return FRAME_OK;
}

bool frame_skim(struct span *bytes, struct key *key)
{
    const char *at = bytes->data;
    size_t length = bytes->length < FRAME_PREFIX ? 0 : take_le(&at, 4);
    if (length < FRAME_PREFIX || length > bytes->length)
        return false;
    *key = (struct key){0};
    if (length >= FRAME_PREFIX + FIXED)
        memcpy(key, bytes->data + FRAME_PREFIX + FIXED - 2 - 2 - sizeof *key, sizeof *key);
    *bytes = span_from(*bytes, length);
    return true;
}
