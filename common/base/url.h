#ifndef CACHEBED_URL_H
#define CACHEBED_URL_H
#include "common/base/span.h"

/* The host of scheme://host:port/..., with its port; empty for a bare path or id. */
static inline struct span url_host(struct span url)
{
    struct span scheme = span_cut(&url, '/');
    if (!scheme.length || scheme.data[scheme.length - 1] != ':' || !span_starts(url, "/"))
        return span_of("");
    url = span_from(url, 1);
    return span_cut(&url, '/');
}

#endif
