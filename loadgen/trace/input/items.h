/* Cuts a JSON document into its records, each as one line, in memory that does not grow with it.
 * The document is an array, an object round one (as HAR is), or several values in a row. */
#ifndef CACHEBED_ITEMS_H
#define CACHEBED_ITEMS_H
#include "loadgen/trace/input/lines.h"

/* All zeros, with `enclosed` as items_shape() says, is the start of a document. */
struct items {
    bool enclosed; /* an object at the top is no record, but holds their array */
    struct buffer item, name;
    uint64_t arrays;         /* a bit for each open level that is an array, innermost lowest */
    unsigned depth, records; /* `records` is the depth of their array, or 0 outside it */
    unsigned muted;          /* the depth below which nothing is kept, or 0 */
    bool in_item, in_string, escaped, in_text, full;
    size_t length, unbroken;   /* of the present string; of the file since the last item */
    uint64_t line_ends, start; /* `start` is the line on which the item began */
};

enum shape { SHAPE_NONE, SHAPE_ARRAY, SHAPE_OBJECTS, SHAPE_ENCLOSED };

/* What kind of document this is the start of, perhaps below a title. */
enum shape items_shape(struct span head);
/* As lines_next(). Text outside any value is given line by line. */
enum verdict items_next(struct items *items, struct lines *lines, struct span *item,
                        struct error *error);
void items_release(struct items *items);

#endif
