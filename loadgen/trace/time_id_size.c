#include "loadgen/trace/format.h"

/* Further numbers, such as LRB's features, are passed over. */
static enum verdict parse(struct line_parser *parser, struct span line, struct record *record)
{
    struct span time = span_word(&line);
    record->url = span_word(&line);
    struct span size = span_word(&line), extra = span_word(&line);
    bool whole = size.length && (!extra.length || is_digit(extra.data[0])) &&
                 parse_size(size, record) && time_from_number(time, &parser->time, &record->time);
    return whole ? VERDICT_RECORD : SKIP_MALFORMED;
}

const struct trace_format time_id_size_format = {
    .module = {"time-id-size", "Three blank-separated fields, as webcachesim and LRB use."},
    .looseness = READS_ANY_NUMBERS,
    .parse = parse,
};
