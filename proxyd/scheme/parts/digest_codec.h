/* Squid's Cache Digests, version 5: a header of 128 bytes, then a Bloom filter of four hashes. */
#ifndef CACHEBED_DIGEST_CODEC_H
#define CACHEBED_DIGEST_CODEC_H
#include "proxyd/scheme/parts/bloom.h"

/* The key under which a digest lists a GET of `url`. */
struct key digest_key(struct span url);
/* Appends a digest of `count` such keys. capacity * bits_per_entry is from 1 to BLOOM_MOST_BITS. */
void digest_encode(const struct key *keys, size_t count, uint32_t capacity, unsigned bits_per_entry,
                   struct buffer *out);
/* *filter borrows the bytes. False, and an empty filter, for a digest that is not whole and valid.
 */
bool digest_decode(struct span bytes, struct bloom *filter);

/* Between our own proxies a digest travels as a note: a letter, 8 bytes of workload time, and
 * perhaps more. */
enum digest_note_kind {
    DIGEST_FETCH = 'F', /* at that time; adds the time of the copy that the asker has */
    DIGEST_WHOLE = 'D', /* adds the digest that was built at that time */
    DIGEST_SAME = 'N',
};
enum { DIGEST_NOTE_HEAD = 9, DIGEST_HEADER = 128 };
struct span digest_note(char bytes[DIGEST_NOTE_HEAD], enum digest_note_kind kind, int64_t time);

#endif
