#include "loadgen/trace/format.h"

/* A path, scheme://..., or host.name/... Anything could be an id, so only trace.format makes bare
 * ids a trace: a file in some unknown format must not pass for one. */
static bool looks_like_url(struct span text)
{
    size_t i = 0;
    while (i < text.length && (is_letter(text.data[i]) || is_digit(text.data[i]) ||
                               span_has(span_of(".-+"), text.data[i])))
        i++;
    struct span head = span_first(text, i), rest = span_from(text, i);
    if (span_has(text, '\t'))
        return false;
    return (i && span_starts(rest, "://")) ||
           (span_starts(rest, "/") && (!i || span_has(head, '.')));
}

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
    .parse = parse,
};
