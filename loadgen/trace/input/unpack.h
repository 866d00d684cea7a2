/* Compression and archives. */
#ifndef CACHEBED_UNPACK_H
#define CACHEBED_UNPACK_H
#include "loadgen/trace/input/stream.h"

/* Puts decoders on *stream until its content is no longer compressed. After a failure too,
 * *stream is the caller's to close. */
bool unpack(struct stream **stream, struct error *error);
/* A decoder that has taken over `inner`. */
struct stream *zstd_stream(struct stream *inner);

#endif
