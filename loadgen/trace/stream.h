/* The bytes of a file that is plain, gzip or zstd. Its content decides, not its name. */
#ifndef CACHEBED_STREAM_H
#define CACHEBED_STREAM_H
#include "common/base/buffer.h"
#include "common/base/error.h"

struct stream;

/* "-" is stdin. Reads no further than `length`, so that a log which grows meanwhile stays the same
 * trace; UINT64_MAX reads to the end. */
struct stream *stream_open(const char *path, uint64_t length, struct error *error);
void stream_close(struct stream *stream);
/* Appends some bytes, or none at the end. An archive that is cut off or damaged is an error. */
bool stream_read(struct stream *stream, struct buffer *out, struct error *error);
/* Bytes read from the file itself. */
uint64_t stream_position(const struct stream *stream);

#endif
