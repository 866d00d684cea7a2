/* Bytes from a file, or from what unpacks another stream. The content decides, not the name. */
#ifndef CACHEBED_STREAM_H
#define CACHEBED_STREAM_H
#include "common/settings/settings.h"

enum { CHUNK = 128 << 10, MOST_LAYERS = 6 };

extern const struct setting trace_max_expansion;

/* One user's file against what has come out of it at each depth of packing. */
struct expansion {
    uint64_t read, unpacked[MOST_LAYERS + 1];
    double limit; /* 0 for none */
};

/* Each kind of stream begins with this, and is one allocation. */
struct stream {
    /* Appends some bytes, or none at the end. */
    bool (*read)(struct stream *stream, struct buffer *out, struct error *error);
    void (*close)(struct stream *stream); /* optional */
    struct stream *inner;                 /* closed with it */
    struct expansion *expansion;          /* or NULL */
    unsigned depth;
    struct buffer peeked;
};

/* "-" is stdin. Reads no further than `length`, so that a log which grows meanwhile stays the same
 * trace; UINT64_MAX reads to the end. Fills `expansion`, which must outlive the stream. */
struct stream *stream_open(const char *path, uint64_t length, const struct settings *settings,
                           struct expansion *expansion, struct error *error);
/* A stretch of an open file, which stays the caller's. */
struct stream *stream_of_part(int fd, uint64_t start, uint64_t length);
void stream_close(struct stream *stream);
/* Appends some bytes, or none at the end. An archive that is cut off or damaged is an error. */
bool stream_read(struct stream *stream, struct buffer *out, struct error *error);
/* The next `length` bytes or more, or all that are left, without taking them. */
bool stream_peek(struct stream *stream, size_t length, struct span *bytes, struct error *error);
/* Checks that a stream inside `outer` is not nested too deep, and makes it count as such. */
bool stream_nest(struct stream *stream, const struct stream *outer, struct error *error);

#endif
