/* Walks one JSON value and builds no tree. Logs are not quite what jansson takes: nginx writes
 * \x22, ids pass 63 bits, and bytes need not be UTF-8. */
#ifndef CACHEBED_JSON_SCAN_H
#define CACHEBED_JSON_SCAN_H
#include "common/base/buffer.h"

enum { JSON_DEPTH_LIMIT = 64, JSON_PATH_LIMIT = 256 };

struct json_leaf {
    struct span path;  /* as in "request.uri"; an array's first value has the array's path */
    struct span value; /* a string's raw text, or a number's; empty for true, false and null */
    bool escaped;      /* it needs json_unescape() */
};

typedef void json_leaf_fn(void *context, const struct json_leaf *leaf);

/* Calls `each` for every value that has a path within the limit. False if the text is no JSON. */
bool json_scan(struct span text, json_leaf_fn *each, void *context);
/* Appends the string that `raw` stands for, which is never longer. */
void json_unescape(struct buffer *out, struct span raw);

#endif
