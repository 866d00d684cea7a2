/* Messages as bytes on a link: a 32-bit length, a type byte, then the fields, little-endian. */
#ifndef CACHEBED_FRAME_H
#define CACHEBED_FRAME_H
#include "common/wire/message.h"

enum {
    FRAME_VERSION = 2, /* the first byte of a hello */
    FRAME_PREFIX = 4 + 1,
    FRAME_LIMIT = PAYLOAD_LIMIT + (1 << 17),
};

enum frame_result { FRAME_OK, FRAME_INCOMPLETE, FRAME_TOO_LONG, FRAME_MALFORMED };

void frame_encode(struct buffer *out, const struct message *message);
/* The same in two steps, for a caller with room of its own. */
size_t frame_length(const struct message *message);
void frame_write(char *at, const struct message *message, size_t length);
/* Reads the frame that starts `bytes`, if it is at most `limit` long, and sets *used. The message
 * points into `bytes`. Every member that it names is on the roster. */
enum frame_result frame_decode(struct span bytes, size_t limit, const struct roster *roster,
                               struct message *message, size_t *used);
/* Takes the first whole frame off *bytes, unchecked, and gives its key or zeros. False if there is
 * none. */
bool frame_skim(struct span *bytes, struct key *key);

#endif
