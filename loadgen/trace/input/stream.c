#include "loadgen/trace/input/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { FREE_EXPANSION = 64 << 20 };

const struct setting trace_max_expansion = {
    "trace.max_expansion",
    SETTING_NUMBER,
    "500",
    .none = "off",
    .min = 1,
    .needs = "load.trace",
    .flags = SETTING_SHAPES,
    .help = "A file that unpacks to over 64 MiB and to this many times its size is refused. Real "
            "logs stay below 100."};

struct file_stream {
    struct stream stream;
    int fd;
    bool part;
    uint64_t position, end;
};

static bool read_file(struct stream *stream, struct buffer *out, struct error *error)
{
    struct file_stream *file = (struct file_stream *)stream;
    size_t most = MIN(CHUNK, file->end - file->position);
    char *into = buffer_reserve(out, most);
    ssize_t got;
    do
        got = file->part ? pread(file->fd, into, most, (off_t)file->position)
                         : read(file->fd, into, most);
    while (got < 0 && errno == EINTR);
    if (got < 0)
        return FAIL(error, "%s", strerror(errno));
    out->end += (size_t)got;
    file->position += (size_t)got;
    if (stream->expansion)
        stream->expansion->read = file->position;
    return true;
}

static void close_file(struct stream *stream)
{
    close(((struct file_stream *)stream)->fd);
}

struct stream *stream_open(const char *path, uint64_t length, const struct settings *settings,
                           struct expansion *expansion, struct error *error)
{
    int fd = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                    : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        error_set(error, "%s", strerror(errno));
        return NULL;
    }
    *expansion = (struct expansion){.limit = setting_number(settings, &trace_max_expansion)};
    struct file_stream *file = NEW(struct file_stream);
    *file =
        (struct file_stream){{read_file, close_file, .expansion = expansion}, fd, .end = length};
    return &file->stream;
}

struct stream *stream_of_part(int fd, uint64_t start, uint64_t length)
{
    struct file_stream *file = NEW(struct file_stream);
    *file = (struct file_stream){{read_file}, fd, true, start, start + length};
    return &file->stream;
}

void stream_close(struct stream *stream)
{
    while (stream) {
        struct stream *inner = stream->inner;
        if (stream->close)
            stream->close(stream);
        buffer_release(&stream->peeked);
        free(stream);
        stream = inner;
    }
}

static bool read_counted(struct stream *stream, struct buffer *out, struct error *error)
{
    size_t before = buffer_length(out);
    struct expansion *expansion = stream->expansion;
    if (!stream->read(stream, out, error))
        return false;
    if (!expansion || !(expansion->limit > 0))
        return true;
    uint64_t unpacked = expansion->unpacked[stream->depth] += buffer_length(out) - before;
    return unpacked <= FREE_EXPANSION ||
           (double)unpacked <= expansion->limit * (double)expansion->read ||
           FAIL(error,
                "it expands to over %g times its size, as no real log does. If it is a trace, set "
                "trace.max_expansion=off",
                expansion->limit);
}

bool stream_read(struct stream *stream, struct buffer *out, struct error *error)
{
    if (!buffer_length(&stream->peeked))
        return read_counted(stream, out, error);
    buffer_add(out, buffer_span(&stream->peeked));
    buffer_release(&stream->peeked);
    return true;
}

bool stream_peek(struct stream *stream, size_t length, struct span *bytes, struct error *error)
{
    for (size_t before = SIZE_MAX;
         buffer_length(&stream->peeked) < length && buffer_length(&stream->peeked) != before;) {
        before = buffer_length(&stream->peeked);
        if (!read_counted(stream, &stream->peeked, error))
            return false;
    }
    *bytes = buffer_span(&stream->peeked);
    return true;
}

bool stream_nest(struct stream *stream, const struct stream *outer, struct error *error)
{
    if (outer->depth == MOST_LAYERS)
        return FAIL(error, "it is packed more than %d times over", MOST_LAYERS);
    stream->depth = outer->depth + 1;
    stream->expansion = outer->expansion;
    return true;
}
