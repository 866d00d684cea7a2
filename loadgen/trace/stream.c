#include "loadgen/trace/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>
#include <zstd.h>
#define ZLIB_CONST
#include <zlib.h>

enum { CHUNK = 128 << 10 };

struct stream {
    int fd;
    uint64_t length, position;
    struct buffer packed;
    z_stream *gzip;
    ZSTD_DStream *zstd;
    bool inside; /* a gzip member or zstd frame has begun and not ended */
    bool ended;  /* the file has no more bytes */
};

static bool read_file(struct stream *stream, struct buffer *out, struct error *error)
{
    ssize_t got;
    do
        got = read(stream->fd, buffer_reserve(out, CHUNK),
                   MIN(CHUNK, stream->length - stream->position));
    while (got < 0 && errno == EINTR);
    if (got < 0)
        return FAIL(error, "%s", strerror(errno));
    out->end += (size_t)got;
    stream->position += (size_t)got;
    stream->ended = got == 0;
    return true;
}

static bool unpack_gzip(struct stream *stream, struct buffer *out, struct error *error)
{
    /* Tape blocks and some downloads pad an archive with zeros. */
    while (!stream->inside && buffer_length(&stream->packed) &&
           !buffer_span(&stream->packed).data[0])
        buffer_drop(&stream->packed, 1);
    struct span in = buffer_span(&stream->packed);
    if (!stream->inside && !in.length)
        return true;
    z_stream *gzip = stream->gzip;
    gzip->next_in = (const Bytef *)in.data;
    gzip->avail_in = (uInt)in.length;
    gzip->next_out = (Bytef *)buffer_reserve(out, CHUNK);
    gzip->avail_out = CHUNK;
    int result = inflate(gzip, Z_NO_FLUSH);
    if (result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR)
        return FAIL(error, "the gzip archive is damaged: %s", gzip->msg ? gzip->msg : "bad data");
    out->end += CHUNK - gzip->avail_out;
    buffer_drop(&stream->packed, in.length - gzip->avail_in);
    stream->inside = result != Z_STREAM_END;
    if (!stream->inside)
        inflateReset(gzip); /* another member may follow */
    return true;
}

static bool unpack_zstd(struct stream *stream, struct buffer *out, struct error *error)
{
    struct span packed = buffer_span(&stream->packed);
    if (!stream->inside && !packed.length)
        return true;
    ZSTD_inBuffer from = {packed.data, packed.length, 0};
    ZSTD_outBuffer to = {buffer_reserve(out, CHUNK), CHUNK, 0};
    size_t result = ZSTD_decompressStream(stream->zstd, &to, &from);
    if (ZSTD_isError(result))
        return FAIL(error, "the zstd archive is damaged: %s", ZSTD_getErrorName(result));
    out->end += to.pos;
    buffer_drop(&stream->packed, from.pos);
    stream->inside = result != 0;
    return true;
}

bool stream_read(struct stream *stream, struct buffer *out, struct error *error)
{
    if (!stream->gzip && !stream->zstd) {
        if (!buffer_length(&stream->packed))
            return stream->ended || read_file(stream, out, error);
        buffer_add(out, buffer_span(&stream->packed));
        buffer_release(&stream->packed);
        return true;
    }
    for (size_t before = buffer_length(out);;) {
        if (!(stream->gzip ? unpack_gzip : unpack_zstd)(stream, out, error))
            return false;
        if (buffer_length(out) > before)
            return true;
        if (buffer_length(&stream->packed))
            continue;
        if (stream->ended)
            return !stream->inside ||
                   FAIL(error, "the %s archive is cut off", stream->gzip ? "gzip" : "zstd");
        if (!read_file(stream, &stream->packed, error))
            return false;
    }
}

static bool choose_decoder(struct stream *stream, struct error *error)
{
    while (buffer_length(&stream->packed) < 8 && !stream->ended)
        if (!read_file(stream, &stream->packed, error))
            return false;
    struct span head = buffer_span(&stream->packed);
    if (span_starts(head, "\x1f\x8b\x08")) {
        stream->gzip = NEW(z_stream);
        return inflateInit2(stream->gzip, 16 + MAX_WBITS) == Z_OK || FAIL(error, "out of memory");
    }
    /* The second is the skippable frame with which pzstd begins. */
    if (span_starts(head, "\x28\xb5\x2f\xfd") || span_starts(head, "\x50\x2a\x4d\x18")) {
        stream->zstd = ZSTD_createDStream();
        if (!stream->zstd)
            return FAIL(error, "out of memory");
        /* Public traces are often packed with --long=31. */
        ZSTD_DCtx_setParameter(stream->zstd, ZSTD_d_windowLogMax,
                               ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
        return true;
    }
    static const char *const others[][2] = {{"BZh91AY", "bzip2"},
                                            {"\xfd\x37zXZ", "xz"},
                                            {"PK\x03\x04", "zip or spreadsheet"},
                                            {"\x1f\x9d\x90", "compress"}};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (span_starts(head, others[i][0]))
            return FAIL(error, "this is a %s file; unpack it, or pack it with gzip or zstd",
                        others[i][1]);
    return true;
}

struct stream *stream_open(const char *path, uint64_t length, struct error *error)
{
    int fd = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                    : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        error_set(error, "%s", strerror(errno));
        return NULL;
    }
    struct stream *stream = NEW(struct stream);
    stream->fd = fd;
    stream->length = length;
    if (choose_decoder(stream, error))
        return stream;
    stream_close(stream);
    return NULL;
}

uint64_t stream_position(const struct stream *stream)
{
    return stream->position;
}

void stream_close(struct stream *stream)
{
    if (!stream)
        return;
    if (stream->gzip)
        inflateEnd(stream->gzip);
    free(stream->gzip);
    ZSTD_freeDStream(stream->zstd);
    buffer_release(&stream->packed);
    close(stream->fd);
    free(stream);
}
