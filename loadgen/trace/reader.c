#include "loadgen/trace/reader.h"

#include <inttypes.h>

#include "loadgen/trace/lines.h"

enum { SAMPLE_LINES = 1000 };

struct reader {
    const struct trace_file *file;
    struct lines lines;
    const struct trace_format *format;
    struct line_parser parser;
    uint64_t good, bad;
    char *first_bad;
};

static void stop_parser(struct line_parser *parser, const struct trace_format *format)
{
    if (parser->state && format->close)
        format->close(parser->state);
    free(parser->state);
    parser->state = NULL;
    parser->line = 0;
    buffer_release(&parser->scratch);
}

static enum verdict start_parser(struct line_parser *parser, const struct trace_format *format,
                                 struct span head)
{
    return format->open ? format->open(parser, head) : VERDICT_RECORD;
}

static enum verdict parse_line(struct line_parser *parser, const struct trace_format *format,
                               struct span line, struct record *record)
{
    *record = BLANK_RECORD;
    if (!format->record_size) {
        struct span trimmed = span_trim(line);
        if (!trimmed.length || trimmed.data[0] == '#')
            return trimmed.length ? SKIP_COMMENT : SKIP_BLANK;
    }
    enum verdict verdict = format->parse(parser, line, record);
    if (verdict == VERDICT_RECORD && record->url.length > URL_LIMIT)
        return SKIP_TOO_LONG;
    return verdict == VERDICT_RECORD && span_has(record->url, '\0') ? SKIP_MALFORMED : verdict;
}

/* How a text format fares on the head. */
struct fit {
    long read, typical, bad;
    enum looseness looseness;
    bool headed, failed;
};

/* The parser keeps what the head taught it about times. */
static struct fit try_format(struct line_parser *parser, const struct trace_format *format,
                             struct span head)
{
    parser->looseness = format->looseness;
    enum verdict opened = start_parser(parser, format, head);
    struct fit fit = {.looseness = parser->looseness,
                      .headed = parser->headed,
                      .failed = opened == VERDICT_ERROR};
    while (opened == VERDICT_RECORD && head.length && parser->line++ < SAMPLE_LINES) {
        struct span line = lines_cut(&head);
        struct record record;
        enum verdict verdict = parse_line(parser, format, line, &record);
        if (verdict == VERDICT_RECORD || verdict == VERDICT_ERROR || verdict == SKIP_TOO_LONG) {
            fit.read++;
            fit.typical += !format->typical || format->typical(line);
        }
        fit.bad += verdict == SKIP_MALFORMED;
    }
    stop_parser(parser, format);
    return fit;
}

/* 0 for no fit at all. A header outranks the formats that read any line, even with no good row. */
static long score_of(struct fit fit)
{
    long rank = fit.read && fit.read >= fit.bad ? 2 * (READS_ANY_LINE - fit.looseness) + 1 : 0;
    if (!rank && fit.headed)
        rank = fit.looseness == READS_ANY_LINE ? 1 : 2;
    return (rank * (SAMPLE_LINES + 1) + fit.read) * (SAMPLE_LINES + 1) + fit.typical;
}

static bool refuse_unknown(struct span head, bool ended, struct error *error)
{
    for (uint64_t number = 1; head.length; number++) {
        struct span line = span_trim(lines_cut(&head));
        if (line.length && line.data[0] != '#')
            return FAIL(error,
                        "no known format fits line %" PRIu64 ": '%s'. For a table with other "
                        "headings or none, set trace.columns (as in url:2,time:1); for bare ids, "
                        "trace.format=urls",
                        number, text_excerpt(line).text);
    }
    return FAIL(error,
                ended ? "the trace is empty" : "no line of at most 64 KiB is in its first 256 KiB");
}

static bool choose_format(struct reader *reader, struct error *error)
{
    const struct trace_format *forced =
        (const struct trace_format *)setting_module(reader->parser.settings, &trace_format);
    reader->parser.forced = forced != NULL;
    for (size_t i = 0; format_at(i); i++) {
        const struct trace_format *format = (const struct trace_format *)format_at(i);
        if (!format->record_size || (forced && format != forced))
            continue;
        reader->format = format;
        if (start_parser(&reader->parser, format, lines_head(&reader->lines)) == VERDICT_RECORD)
            return true;
        stop_parser(&reader->parser, format);
    }

    lines_as_text(&reader->lines);
    struct span head = lines_head(&reader->lines);
    const struct line_parser fresh = {reader->parser.settings, forced != NULL,
                                      .time = reader->parser.time, .error = error};
    long best = 0;
    for (size_t i = 0; format_at(i); i++) {
        const struct trace_format *format = (const struct trace_format *)format_at(i);
        if (format->record_size || (forced && format != forced))
            continue;
        struct line_parser trial = fresh;
        struct fit fit = try_format(&trial, format, head);
        if (fit.failed)
            return false;
        long score = score_of(fit);
        if (score > best || forced) {
            best = score;
            reader->format = format;
            reader->parser = trial;
        }
    }
    if ((!best && !forced) || start_parser(&reader->parser, reader->format, head) != VERDICT_RECORD)
        return refuse_unknown(head, reader->lines.ended, error);
    return true;
}

struct reader *reader_open(const struct trace_file *file, const struct settings *settings,
                           struct error *error)
{
    struct reader *reader = NEW(struct reader);
    reader->file = file;
    reader->parser =
        (struct line_parser){.settings = settings, .time = time_rules_of(settings), .error = error};
    if (lines_open(&reader->lines, file->path, file->length, error) && choose_format(reader, error))
        return reader;
    error_prefix(error, "%s", file->name);
    reader_close(reader);
    return NULL;
}

void reader_close(struct reader *reader)
{
    if (!reader)
        return;
    stop_parser(&reader->parser, reader->format);
    lines_release(&reader->lines);
    free(reader->first_bad);
    free(reader);
}

bool reader_check(const struct reader *reader, struct error *error)
{
    return reader->bad <= reader->good ||
           FAIL(error, "%s: %" PRIu64 " of %" PRIu64 " lines are unreadable as %s; the first is %s",
                reader->file->name, reader->bad, reader->bad + reader->good,
                reader->format->module.name, reader->first_bad);
}

/* Words alone above the first record are a title or headings: every log line has a digit. */
static bool is_title(const struct reader *reader, struct span line)
{
    for (size_t i = 0; i < line.length; i++)
        if (is_digit(line.data[i]))
            return false;
    return !reader->good && reader->parser.line <= 3 && !reader->parser.headed;
}

static enum verdict note_bad(struct reader *reader, enum verdict verdict, struct span line)
{
    if (verdict == SKIP_MALFORMED && is_title(reader, line))
        return SKIP_HEADER;
    reader->bad++;
    if (!reader->first_bad)
        reader->first_bad =
            xformat(verdict == SKIP_TOO_LONG ? "%s:%" PRIu64 ", which is too long%.0s"
                                             : "%s:%" PRIu64 ": '%s'",
                    reader->file->name, reader->parser.line, text_excerpt(line).text);
    return verdict;
}

enum verdict reader_next(struct reader *reader, struct record *record, struct error *error)
{
    size_t size = reader->format->record_size;
    struct span line;
    enum verdict verdict = size ? lines_next_record(&reader->lines, size, &line, error)
                                : lines_next(&reader->lines, &line, error);
    if (verdict == VERDICT_END)
        return reader_check(reader, error) ? VERDICT_END : VERDICT_ERROR;
    reader->parser.line++;
    reader->parser.error = error;
    if (verdict == VERDICT_RECORD)
        verdict = parse_line(&reader->parser, reader->format, line, record);
    if (verdict == VERDICT_ERROR)
        error_prefix(error, "%s:%" PRIu64, reader->file->name, reader->parser.line);
    record->line = reader->parser.line;
    reader->good += verdict == VERDICT_RECORD;
    if (verdict == SKIP_MALFORMED || verdict == SKIP_TOO_LONG)
        return note_bad(reader, verdict, line);
    return verdict;
}

const struct trace_format *reader_format(const struct reader *reader)
{
    return reader->format;
}

uint64_t reader_position(const struct reader *reader)
{
    return stream_position(reader->lines.stream);
}

const char *reader_first_bad(const struct reader *reader)
{
    return reader->first_bad;
}
