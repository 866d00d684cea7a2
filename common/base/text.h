/* Text from outside: encodings, safe display, and near misses. */
#ifndef CACHEBED_TEXT_H
#define CACHEBED_TEXT_H
#include "common/base/buffer.h"

enum encoding { ENCODING_BYTES, ENCODING_UTF16_LE, ENCODING_UTF16_BE };

/* Tells the encoding from a file's first bytes. *mark is the length of its byte-order mark. */
enum encoding text_encoding(struct span head, size_t *mark);
/* Appends UTF-16 as UTF-8. Returns the bytes used; half a character at the end is left. */
size_t text_add_utf16(struct buffer *out, struct span in, enum encoding encoding);
/* Appends Latin-1 as UTF-8. */
void text_add_latin1(struct buffer *out, struct span in);
/* Appends a text file as UTF-8, whichever of the three it is in. */
void text_decode(struct buffer *text, struct span bytes);
bool text_is_ascii(struct span text);
bool text_is_utf8(struct span text);

/* Appends valid UTF-8 on one line: control bytes and broken sequences become \xNN. */
void text_add_printable(struct buffer *out, struct span text);

struct excerpt {
    char text[4 * 100 + 4];
};
/* The first 100 bytes, printable, for a message. */
struct excerpt text_excerpt(struct span text);

/* Finds the candidate nearest to a mistyped word. Start with {.word = ...} and offer each. */
struct nearest {
    const char *word;
    const char *best; /* NULL while nothing is near */
    size_t distance;
};
void nearest_offer(struct nearest *nearest, const char *candidate);

#endif
