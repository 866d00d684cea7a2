/* What libarchive reads for us: bzip2, xz, lz4 and compress; zip and tar. */
#ifndef CACHEBED_ARCHIVE_H
#define CACHEBED_ARCHIVE_H
#include "loadgen/trace/input/stream.h"

enum { ARCHIVE_HEAD = 512 }; /* enough to tell one */

/* A decoder that has taken over `inner`, or `inner` itself if `head` shows none of the four. */
struct stream *filter_stream(struct stream *inner, struct span head);

bool is_archive(struct span head);

/* Gets a member's name and its content, which it has to close. Other entries have no content. */
typedef bool member_fn(void *context, const char *name, struct stream *content,
                       struct error *error);
/* Goes through a zip or tar archive, to the end of the stream, which stays the caller's. */
bool archive_each(struct stream *stream, member_fn *each, void *context, struct error *error);

#endif
