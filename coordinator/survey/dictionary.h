/* Numbers texts from 0 as they first appear, and keeps each once. All zeros is an empty one. */
#ifndef CACHEBED_DICTIONARY_H
#define CACHEBED_DICTIONARY_H
#include "common/base/buffer.h"

#define DICTIONARY_LIMIT (UINT32_C(3) << 30)

struct term {
    uint64_t hash;
    uint64_t start : 47, length : 17; /* in the dictionary's text */
    uint64_t note, uses;              /* the first is the caller's, and 0 at first */
};

struct dictionary {
    struct term *terms;
    size_t count;
    struct buffer text;
    uint64_t *slots; /* the upper half of a hash, and the term's number from 1 */
    size_t mask;
};

/* `hash` is hash_span(text); or the text is empty, and the hash alone tells terms apart. The caller
 * keeps the count within DICTIONARY_LIMIT. */
uint32_t dictionary_add(struct dictionary *dictionary, struct span text, uint64_t hash);
/* A search follows three pointers. Steps 0 to 2, each over a batch, fetch them side by side. */
void dictionary_expect(const struct dictionary *dictionary, uint64_t hash, unsigned step);
void dictionary_release(struct dictionary *dictionary);

static inline struct span dictionary_text(const struct dictionary *dictionary,
                                          const struct term *term)
{
    return (struct span){buffer_span(&dictionary->text).data + term->start, term->length};
}

#endif
