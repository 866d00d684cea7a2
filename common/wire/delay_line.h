/* Bytes that wait for their time to be sent. All zeros is an empty line. */
#ifndef CACHEBED_DELAY_LINE_H
#define CACHEBED_DELAY_LINE_H
#include "common/base/heap.h"
#include "common/base/span.h"

struct delayed {
    struct heap_node node;
    unsigned to;
    uint64_t mark; /* the sender's own */
    size_t length;
    char bytes[];
};

struct delay_line {
    struct heap heap;
    uint64_t added;
};

/* Copies `bytes`. Those due at the same time leave in the order in which they came. */
void delay_line_add(struct delay_line *line, int64_t due, unsigned to, uint64_t mark,
                    struct span bytes);
/* When the first is due, or NEVER. */
int64_t delay_line_next(const struct delay_line *line);
/* The first that is due by `now`, for the caller to free; or NULL. */
struct delayed *delay_line_take(struct delay_line *line, int64_t now);
void delay_line_release(struct delay_line *line);

#endif
