#include "proxyd/scheme/parts/digest_codec.h"

enum { VERSION = 5, OLDEST_VERSION = 3, HASHES = 4 };

struct key digest_key(struct span url)
{
    return key_of_prefixed(span_of("\x01"), url); /* Squid's number for GET */
}

static uint64_t array_size(uint64_t capacity, uint64_t bits_per_entry)
{
    return (capacity * bits_per_entry + 7) / 8;
}

void digest_encode(const struct key *keys, size_t count, uint32_t capacity, unsigned bits_per_entry,
                   struct buffer *out)
{
    size_t size = array_size(capacity, bits_per_entry);
    char *start = memset(buffer_reserve(out, DIGEST_HEADER + size), 0, DIGEST_HEADER + size),
         *at = start;
    out->end += DIGEST_HEADER + size;
    put_be(&at, VERSION, 2);
    put_be(&at, OLDEST_VERSION, 2);
    put_be(&at, capacity, 4);
    put_be(&at, count, 4);
    put_be(&at, 0, 4); /* deletions */
    put_be(&at, size, 4);
    put_be(&at, bits_per_entry, 1);
    put_be(&at, HASHES, 1);
    struct bloom filter = {(uint32_t)size * 8, HASHES, (uint8_t *)start + DIGEST_HEADER};
    for (size_t i = 0; i < count; i++)
        bloom_add(&filter, &keys[i]);
}

bool digest_decode(struct span bytes, struct bloom *filter)
{
    *filter = (struct bloom){0};
    if (bytes.length <= DIGEST_HEADER)
        return false;
    const char *at = bytes.data;
    uint64_t version = take_be(&at, 2), required = take_be(&at, 2), capacity = take_be(&at, 4);
    at += 8; /* entries and deletions */
    uint64_t size = take_be(&at, 4), bits_per_entry = take_be(&at, 1), hashes = take_be(&at, 1);
    if (version < OLDEST_VERSION || required > VERSION || required > version || hashes != HASHES ||
        size != array_size(capacity, bits_per_entry) || size != bytes.length - DIGEST_HEADER ||
        size > BLOOM_MOST_BITS / 8)
        return false;
    *filter = (struct bloom){(uint32_t)size * 8, HASHES, (uint8_t *)bytes.data + DIGEST_HEADER};
    return true;
}

struct span digest_note(char bytes[DIGEST_NOTE_HEAD], enum digest_note_kind kind, int64_t time)
{
    char *at = bytes;
    put_be(&at, kind, 1);
    put_be(&at, (uint64_t)time, 8);
    return (struct span){bytes, DIGEST_NOTE_HEAD};
}
