#include "common/wire/token.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

#include "common/base/key.h"
#include "common/base/version.h"

static struct token in_hex(const struct key *key)
{
    struct token token;
    for (size_t i = 0; i < sizeof key->bytes; i++)
        snprintf(token.text + 2 * i, 3, "%02x", (unsigned char)key->bytes[i]);
    return token;
}

struct token token_draw(void)
{
    struct key key;
    if (getrandom(key.bytes, sizeof key.bytes, 0) != sizeof key.bytes) {
        fprintf(stderr, "no random bytes for the cluster's token: %s\n", strerror(errno));
        _Exit(EXIT_FAILED);
    }
    return in_hex(&key);
}

struct token token_of(struct span secret)
{
    struct key key = key_of(secret);
    return in_hex(&key);
}

bool token_is(const char *token, struct span text)
{
    return text.length == TOKEN_LENGTH && CRYPTO_memcmp(text.data, token, TOKEN_LENGTH) == 0;
}
