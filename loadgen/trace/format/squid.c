/* Squid's native log: time elapsed client code/status bytes method URL ident hierarchy type. */
#include "loadgen/trace/format.h"

static const struct setting trace_cacheability = {
    "trace.cacheability", SETTING_SWITCH, "no",
    .help = "Obey the marks that `cachebed gen` writes in a Squid log's ident field: U "
            "(uncacheable), reload, ims and expires=TIME."};

static enum verdict open_log(struct line_parser *parser, struct span head)
{
    bool *obey_marks = parser->state = NEW(bool);
    *obey_marks = setting_on(parser->settings, &trace_cacheability);
    return VERDICT_RECORD;
}

/* As in HIER_DIRECT/10.0.0.1. */
static bool is_hierarchy(struct span word)
{
    size_t i = 0;
    while (i < word.length && ((word.data[i] >= 'A' && word.data[i] <= 'Z') || word.data[i] == '_'))
        i++;
    return (i > 2 && span_starts(span_from(word, i), "/")) || span_is(word, "-/-") ||
           span_starts(word, "hier_") || span_is(word, "none/-");
}

/* The URL may hold blanks, so it runs up to the word before the hierarchy code. */
static bool take_url(struct span rest, struct record *record, struct span *ident)
{
    struct span first = span_word(&rest), last = first;
    *ident = span_word(&rest);
    struct span word = span_word(&rest), tail = rest;
    bool plain = span_is(word, "-") && span_word(&tail).length && !span_word(&tail).length;
    while (!plain && word.length && !is_hierarchy(word)) {
        last = *ident;
        *ident = word;
        word = span_word(&rest);
    }
    if (!word.length)
        return false;
    record->url = (struct span){first.data, (size_t)(last.data - first.data) + last.length};
    record->type = span_word(&rest);
    return true;
}

static bool read_marks(struct line_parser *parser, struct span marks, struct record *record)
{
    while (marks.length) {
        struct span value = span_cut(&marks, ','), mark = span_cut(&value, '=');
        if (span_is(mark, "U"))
            record->flags |= FLAG_UNCACHEABLE;
        else if (span_is(mark, "reload"))
            record->flags |= FLAG_RELOAD;
        else if (span_is(mark, "ims"))
            record->flags |= FLAG_CONDITIONAL;
        else if (span_is(mark, "expires") &&
                 !time_from_number(value, &parser->time, &record->expires))
            return false;
    }
    return true;
}

static enum verdict parse(struct line_parser *parser, struct span line, struct record *record)
{
    struct span time = span_word(&line), elapsed = span_word(&line), ident;
    record->client = span_word(&line);
    struct span status = span_word(&line), size = span_word(&line);
    record->method = span_word(&line);
    bool whole = elapsed.length && is_digit(elapsed.data[elapsed.length - 1]) &&
                 span_has(status, '/') && span_cut(&status, '/').length &&
                 parse_status(status, &record->status) && parse_size(size, record) &&
                 take_url(line, record, &ident);
    if (!whole || (*(bool *)parser->state && !read_marks(parser, ident, record)))
        return SKIP_MALFORMED;
    return time_from_number(time, &parser->time, &record->time) ? VERDICT_RECORD
                                                                : parse_time(parser, time, record);
}

const struct trace_format squid_format = {
    .module = {"squid", "Squid's native access.log, as IRCache used.",
               SETTINGS(&trace_cacheability)},
    .read_as = {"field 7", "field 1", "field 5", "field 6", "field 4", "field 3"},
    .open = open_log,
    .parse = parse,
};
