/* Vary. Each variant of a URL is an object of its own, whose key covers the request's fields that
 * the reply varies on. This remembers which fields those are. */
#ifndef CACHEBED_VARIANTS_H
#define CACHEBED_VARIANTS_H
#include "common/base/keymap.h"
#include "common/base/list.h"
#include "common/http/head.h"

struct variants {
    struct keymap by_url;
    struct list recent;
    size_t bytes;
    struct buffer scratch;
};

struct variant {
    struct key key;
    int64_t since; /* a copy that came before this is void; 0 if the URL does not vary */
};

void variants_init(struct variants *variants);
void variants_release(struct variants *variants);
struct variant variants_choose(struct variants *variants, const struct key *url,
                               const struct head *request);
/* Takes note of the Vary of a reply that came at `received`. */
void variants_learn(struct variants *variants, const struct key *url, const struct head *reply,
                    int64_t received);
/* Voids every variant of the URL. */
void variants_forget(struct variants *variants, const struct key *url);

#endif
