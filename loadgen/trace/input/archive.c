#include "loadgen/trace/input/archive.h"

struct stream *filter_stream(struct stream *inner, struct span head)
{
    return inner;
}

static const char *kind_of(struct span head)
{
    static const char *const kinds[][2] = {{"BZh91AY", "bzip2"},
                                           {"\xfd\x37zXZ", "xz"},
                                           {"PK\x03\x04", "zip or spreadsheet"},
                                           {"\x1f\x9d\x90", "compress"}};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (span_starts(head, kinds[i][0]))
            return kinds[i][1];
    return head.length > 262 && span_starts(span_from(head, 257), "ustar") ? "tar" : NULL;
}

bool is_archive(struct span head)
{
    return kind_of(head) != NULL;
}

bool archive_each(struct stream *stream, member_fn *each, void *context, struct error *error)
{
    struct span head;
    return stream_peek(stream, ARCHIVE_HEAD, &head, error) &&
           FAIL(error, "this is a %s file; unpack it, or pack it with gzip or zstd", kind_of(head));
}
