#include "loadgen/trace/columns.h"

#include <stdio.h>

#include "common/base/text.h"

/* Usual headings, best first, without their blanks, dashes and underscores. "id" is last, because
 * beside a URL it numbers the rows. */
static const struct {
    const char *word, *headings;
} columns[COLUMN_COUNT] = {
    {"url", "url|requesturl|uri|requesturi|csuri|csuristem|path|requestpath|request|resource|"
            "objectid|objid|object|cachekey|key|id"},
    {"time", "timestamp|time|ts|datetime|timelocal|timeiso8601|unixtime|epoch|msec"},
    {"date", "date|day"},
    {"size", "size|bytes|objectsize|objsize|bodybytessent|bytessent|scbytes|responsesize|"
             "responsebytes|contentlength|length"},
    {"method", "method|requestmethod|httpmethod|csmethod|verb"},
    {"status", "status|statuscode|httpstatus|scstatus|responsecode|response|code"},
    {"client", "client|clientip|clientid|remoteaddr|remotehost|remoteip|cip|ip|host|user|userid"},
    {"type", "contenttype|mimetype|mime|type"},
};

static bool read_names(const char *text, struct column_names *names, struct error *error)
{
    *names = (struct column_names){0};
    for (struct span rest = span_of(text); rest.length;) {
        struct span name = span_cut(&rest, ','), whole = name;
        struct span word = span_cut(&name, span_has(name, '=') ? '=' : ':');
        enum column column = 0;
        while (column < COLUMN_COUNT && !span_like(word, columns[column].word))
            column++;
        if (span_like(word, "id"))
            column = COLUMN_URL;
        if (column == COLUMN_COUNT || !span_trim(name).length)
            return FAIL(error,
                        "'%s' is not FIELD:COLUMN, where FIELD is url, time, date, size, method, "
                        "status, client or type",
                        text_excerpt(whole).text);
        names->of[column] = span_trim(name);
    }
    return true;
}

static bool check_names(const char *text, struct error *error)
{
    struct column_names names;
    return read_names(text, &names, error);
}

const struct setting trace_columns = {
    "trace.columns", SETTING_TEXT, .none = "auto", .check = check_names,
    .help = "Columns by heading or by number from 1, as in `url:object name, time:1, size:-`. A "
            "dash leaves a field out; in JSON Lines, a.b reaches into an object. The other fields "
            "are found by their usual names."};

struct column_names column_names_of(const struct settings *settings)
{
    struct column_names names;
    struct error checked_before;
    const char *text = setting_text(settings, &trace_columns);
    read_names(text ? text : "", &names, &checked_before);
    return names;
}

const char *column_word(enum column column)
{
    return columns[column].word;
}

/* Lower-case letters and digits, up to a unit in brackets. */
static void plain_heading(struct span heading, char plain[64])
{
    size_t length = 0;
    for (size_t i = 0; i < heading.length && length < 63; i++) {
        char c = heading.data[i];
        if (length && (c == '(' || c == '['))
            break;
        if (is_letter(c) || is_digit(c) || (c & 0x80) || c == '/')
            plain[length++] = (char)(is_letter(c) ? c | 0x20 : c);
    }
    plain[length] = '\0';
}

int column_fit(const struct column_names *names, enum column column, struct span heading)
{
    struct span given = names->of[column];
    if (given.length)
        return given.length == heading.length &&
               strncasecmp(given.data, heading.data, given.length) == 0;
    char plain[64];
    plain_heading(heading, plain);
    int fit = 100;
    for (struct span rest = span_of(columns[column].headings); rest.length; fit--)
        if (span_is(span_cut(&rest, '|'), plain))
            return fit;
    return 0;
}

static enum verdict read_time(struct line_parser *parser, struct span date, struct span time,
                              struct record *record)
{
    if (!date.data && !time.data)
        return VERDICT_RECORD;
    if (!date.length && !time.length)
        return SKIP_MALFORMED;
    if (!date.length || !time.length || !span_has(span_first(time, 3), ':'))
        return parse_time(parser, time.length ? time : date, record);
    char both[128];
    snprintf(both, sizeof both, "%.*s %.*s", SPAN_ARGS(span_first(date, 60)),
             SPAN_ARGS(span_first(time, 60)));
    return parse_time(parser, span_of(both), record);
}

enum verdict columns_to_record(struct line_parser *parser, const struct span cells[COLUMN_COUNT],
                               struct record *record)
{
    record->url = cells[COLUMN_URL];
    struct span rest = record->url;
    if (span_among(span_word(&rest), "GET|HEAD|POST|PUT|DELETE|CONNECT|OPTIONS|PATCH") &&
        span_has(rest, '/'))
        parse_request_line(record->url, record);
    if (cells[COLUMN_METHOD].length)
        record->method = cells[COLUMN_METHOD];
    record->client = cells[COLUMN_CLIENT];
    record->type = cells[COLUMN_TYPE];
    if (!record->url.length || (cells[COLUMN_METHOD].data && !is_method(record->method)) ||
        !parse_size(cells[COLUMN_SIZE], record))
        return SKIP_MALFORMED;
    /* A "status" may be HIT or MISS. That is no HTTP status, and no reason to lose the request. */
    if (!parse_status(cells[COLUMN_STATUS], &record->status))
        record->status = 0;
    return read_time(parser, cells[COLUMN_DATE], cells[COLUMN_TIME], record);
}
