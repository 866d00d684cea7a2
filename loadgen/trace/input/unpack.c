/* gzip and zstd, in which most traces come, go straight to their own libraries: libarchive takes no
 * zstd window of 2 GiB and checks no gzip checksum. */
#include "loadgen/trace/input/unpack.h"

#include <zstd.h>
#define ZLIB_CONST
#include <zlib.h>

#include "loadgen/trace/input/archive.h"

struct decoder {
    struct stream stream;
    struct buffer packed;
    z_stream *gzip;
    ZSTD_DStream *zstd;
    bool inside; /* a gzip member or zstd frame has begun and not ended */
    bool ended;  /* the inner stream has no more bytes */
};

static bool unpack_gzip(struct decoder *decoder, struct buffer *out, struct error *error)
{
    /* Tape blocks and some downloads pad an archive with zeros. */
    while (!decoder->inside && buffer_length(&decoder->packed) &&
           !buffer_span(&decoder->packed).data[0])
        buffer_drop(&decoder->packed, 1);
    struct span in = buffer_span(&decoder->packed);
    if (!decoder->inside && !in.length)
        return true;
    z_stream *gzip = decoder->gzip;
    gzip->next_in = (const Bytef *)in.data;
    gzip->avail_in = (uInt)in.length;
    gzip->next_out = (Bytef *)buffer_reserve(out, CHUNK);
    gzip->avail_out = CHUNK;
    int result = inflate(gzip, Z_NO_FLUSH);
    if (result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR)
        return FAIL(error, "the gzip archive is damaged: %s", gzip->msg ? gzip->msg : "bad data");
    out->end += CHUNK - gzip->avail_out;
    buffer_drop(&decoder->packed, in.length - gzip->avail_in);
    decoder->inside = result != Z_STREAM_END;
    if (!decoder->inside)
        inflateReset(gzip); /* another member may follow */
    return true;
}

static bool unpack_zstd(struct decoder *decoder, struct buffer *out, struct error *error)
{
    struct span packed = buffer_span(&decoder->packed);
    if (!decoder->inside && !packed.length)
        return true;
    ZSTD_inBuffer from = {packed.data, packed.length, 0};
    ZSTD_outBuffer to = {buffer_reserve(out, CHUNK), CHUNK, 0};
    size_t result = ZSTD_decompressStream(decoder->zstd, &to, &from);
    if (ZSTD_isError(result))
        return FAIL(error, "the zstd archive is damaged: %s", ZSTD_getErrorName(result));
    out->end += to.pos;
    buffer_drop(&decoder->packed, from.pos);
    decoder->inside = result != 0;
    return true;
}

static bool read_decoded(struct stream *stream, struct buffer *out, struct error *error)
{
    struct decoder *decoder = (struct decoder *)stream;
    if (!decoder->gzip && !decoder->zstd)
        return FAIL(error, "out of memory");
    for (size_t before = buffer_length(out);;) {
        if (!(decoder->gzip ? unpack_gzip : unpack_zstd)(decoder, out, error))
            return false;
        if (buffer_length(out) > before)
            return true;
        if (buffer_length(&decoder->packed))
            continue;
        if (decoder->ended)
            return !decoder->inside ||
                   FAIL(error, "the %s archive is cut off", decoder->gzip ? "gzip" : "zstd");
        if (!stream_read(stream->inner, &decoder->packed, error))
            return false;
        decoder->ended = !buffer_length(&decoder->packed);
    }
}

static void close_decoder(struct stream *stream)
{
    struct decoder *decoder = (struct decoder *)stream;
    if (decoder->gzip)
        inflateEnd(decoder->gzip);
    free(decoder->gzip);
    ZSTD_freeDStream(decoder->zstd);
    buffer_release(&decoder->packed);
}

static struct stream *gzip_stream(struct stream *inner)
{
    struct decoder *decoder = NEW(struct decoder);
    *decoder = (struct decoder){{read_decoded, close_decoder, inner}, .gzip = NEW(z_stream)};
    if (inflateInit2(decoder->gzip, 16 + MAX_WBITS) != Z_OK) {
        free(decoder->gzip);
        decoder->gzip = NULL;
    }
    return &decoder->stream;
}

struct stream *zstd_stream(struct stream *inner)
{
    struct decoder *decoder = NEW(struct decoder);
    *decoder = (struct decoder){{read_decoded, close_decoder, inner}, .zstd = ZSTD_createDStream()};
    /* Public traces are often packed with --long=31. */
    if (decoder->zstd)
        ZSTD_DCtx_setParameter(decoder->zstd, ZSTD_d_windowLogMax,
                               ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
    return &decoder->stream;
}

bool unpack(struct stream **stream, struct error *error)
{
    for (struct span head; stream_peek(*stream, ARCHIVE_HEAD, &head, error);) {
        struct stream *inner = *stream;
        if (span_starts(head, "\x1f\x8b\x08"))
            *stream = gzip_stream(inner);
        /* The second is the skippable frame with which pzstd begins. */
        else if (span_starts(head, "\x28\xb5\x2f\xfd") || span_starts(head, "\x50\x2a\x4d\x18"))
            *stream = zstd_stream(inner);
        else if ((*stream = filter_stream(inner, head)) == inner)
            return true;
        if (!stream_nest(*stream, inner, error))
            return false;
    }
    return false;
}
