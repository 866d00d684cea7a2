/* The secret by which the members of one cluster know each other. */
#ifndef CACHEBED_TOKEN_H
#define CACHEBED_TOKEN_H
#include "common/base/span.h"

enum { TOKEN_LENGTH = 32 };

struct token {
    char text[TOKEN_LENGTH + 1];
};

struct token token_draw(void);
/* The same for the same `secret`. */
struct token token_of(struct span secret);
/* In constant time. */
bool token_is(const char *token, struct span text);

#endif
