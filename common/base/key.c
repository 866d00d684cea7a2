#include "common/base/key.h"

#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/version.h"

struct key key_of_prefixed(struct span prefix, struct span url)
{
    /* Kept for the life of the process: fetching the algorithm costs more than a digest. */
    static EVP_MD *md5;
    static EVP_MD_CTX *context;
    if (!context) {
        /* MD5 only names objects here, so the host's crypto policy has no say. */
        OPENSSL_init_crypto(OPENSSL_INIT_NO_LOAD_CONFIG, NULL);
        md5 = EVP_MD_fetch(NULL, "MD5", NULL);
        context = EVP_MD_CTX_new();
    }
    struct key key;
    if (!md5 || !context || !EVP_DigestInit_ex2(context, md5, NULL) ||
        !EVP_DigestUpdate(context, prefix.data, prefix.length) ||
        !EVP_DigestUpdate(context, url.data, url.length) ||
        !EVP_DigestFinal_ex(context, (unsigned char *)key.bytes, NULL)) {
        fputs("OpenSSL cannot compute MD5 on this host\n", stderr);
        _Exit(EXIT_FAILED);
    }
    return key;
}

struct key key_of(struct span url)
{
    return key_of_prefixed(span_of(""), url);
}
