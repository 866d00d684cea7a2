#include "common/wire/blob.h"

#include "common/base/alloc.h"
#include "common/base/bytes.h"

static void destroy(struct blob *blob)
{
    free(blob);
}

struct blob *blob_new(struct span bytes)
{
    struct blob *blob = xmalloc(sizeof *blob + bytes.length);
    char *at = (char *)(blob + 1);
    *blob = (struct blob){{at, bytes.length}, 1, destroy};
    put_bytes(&at, bytes.data, bytes.length);
    return blob;
}
