#include "loadgen/trace/format.h"

/* Whether something follows the URL: after a blank, or a cell that is no part of a path. */
static bool has_more_fields(struct span line)
{
    for (size_t i = line.length; i--;) {
        char c = line.data[i];
        bool cell = c == ',' || c == ';' || c == '|';
        struct span after = span_from(line, i + 1);
        if (is_blank(c) ||
            (cell && !span_has(after, '=') && (!span_has(after, '/') || is_digit(after.data[0]))))
            return true;
    }
    return false;
}

/* Rows that begin with a URL are a table that failed. As a list, each would be a new object. */
static enum verdict open_list(struct line_parser *parser, struct span head)
{
    size_t lines = 0, rows = 0;
    while (head.length && !parser->forced) {
        struct span line = span_trim(head_line(&head));
        if (looks_like_url(line) || span_starts(line, "\"")) {
            lines++;
            rows += has_more_fields(line);
        }
    }
    return 2 * rows > lines ? SKIP_MALFORMED : VERDICT_RECORD;
}

/* Anything could be an id, so only trace.format makes bare ids a trace: a file in some unknown
 * format must not pass for one. */
static enum verdict parse(struct line_parser *parser, struct span line, struct record *record)
{
    struct span url = span_trim(line);
    if (url.length > 2 && url.data[0] == '"' && url.data[url.length - 1] == '"')
        url = span_first(span_from(url, 1), url.length - 2);
    record->url = url;
    return parser->forced || looks_like_url(url) ? VERDICT_RECORD : SKIP_MALFORMED;
}

const struct trace_format urls_format = {
    .module = {"urls", "One URL a line; with trace.format set, any id."},
    .looseness = READS_ANY_LINE,
    .read_as = {"the line"},
    .open = open_list,
    .parse = parse,
};
