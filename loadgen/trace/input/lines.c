#include "loadgen/trace/input/lines.h"

#include "loadgen/trace/format.h"

static void decode(struct lines *lines)
{
    buffer_drop(&lines->undecoded,
                text_add_utf16(&lines->text, buffer_span(&lines->undecoded), lines->encoding));
}

bool lines_read_more(struct lines *lines, struct error *error)
{
    bool wide = lines->encoding != ENCODING_BYTES;
    struct buffer *into = wide ? &lines->undecoded : &lines->text;
    size_t before = buffer_length(into);
    if (!stream_read(lines->stream, into, error))
        return false;
    lines->ended = buffer_length(into) == before;
    if (wide)
        decode(lines);
    return true;
}

bool lines_open(struct lines *lines, struct stream *stream, struct error *error)
{
    *lines = (struct lines){.stream = stream};
    while (!lines->ended && buffer_length(&lines->text) < HEAD_SIZE)
        if (!lines_read_more(lines, error))
            return false;
    return true;
}

void lines_release(struct lines *lines)
{
    stream_close(lines->stream);
    buffer_release(&lines->text);
    buffer_release(&lines->undecoded);
    buffer_release(&lines->converted);
    *lines = (struct lines){.ended = true};
}

void lines_as_text(struct lines *lines)
{
    size_t mark;
    lines->encoding = text_encoding(buffer_span(&lines->text), &mark);
    buffer_drop(&lines->text, mark);
    if (lines->encoding != ENCODING_BYTES) {
        lines->undecoded = lines->text;
        lines->text = (struct buffer){0};
        decode(lines);
    }
    /* Old Macs end lines with CR alone; at most the last line then has an LF. */
    struct span head = buffer_span(&lines->text);
    head.length -= head.length > 0;
    lines->line_end = span_has(head, '\r') && !span_has(head, '\n') ? '\r' : '\n';
}

struct lines lines_copy(struct span text, char line_end)
{
    struct lines lines = {.line_end = line_end, .ended = true};
    buffer_add(&lines.text, text);
    return lines;
}

struct span lines_ahead(const struct lines *lines)
{
    struct span ahead = buffer_span(&lines->text);
    while (!lines->ended && ahead.length && ahead.data[ahead.length - 1] != lines->line_end)
        ahead.length--;
    return ahead;
}

struct span lines_to_utf8(struct lines *lines, struct span line)
{
    if (lines->charset == CHARSET_AS_IS || text_is_ascii(line))
        return line;
    if (lines->charset == CHARSET_UNSEEN && text_is_utf8(line)) {
        lines->charset = CHARSET_AS_IS;
        return line;
    }
    lines->charset = CHARSET_LATIN1;
    buffer_clear(&lines->converted);
    text_add_latin1(&lines->converted, line);
    return buffer_span(&lines->converted);
}

enum verdict lines_next(struct lines *lines, struct span *line, struct error *error)
{
    for (;;) {
        struct span text = buffer_span(&lines->text);
        const char *end = memchr(text.data, lines->line_end, text.length);
        if (end || (lines->ended && (text.length || lines->overlong))) {
            *line = span_first(text, end ? (size_t)(end - text.data) : text.length);
            buffer_drop(&lines->text, line->length + (end != NULL));
            bool overlong = lines->overlong || line->length > LINE_LIMIT;
            lines->overlong = 0;
            *line = overlong ? span_of("") : lines_to_utf8(lines, line_tidy(*line));
            return overlong ? SKIP_TOO_LONG : VERDICT_RECORD;
        }
        if (lines->ended)
            return VERDICT_END;
        if (text.length > LINE_LIMIT) {
            lines->overlong += text.length;
            buffer_clear(&lines->text);
        }
        if (lines->overlong > ENDLESS_LINE) {
            error_set(error, "the line has no end within %d MiB, so this is no log",
                      ENDLESS_LINE >> 20);
            return VERDICT_ERROR;
        }
        if (!lines_read_more(lines, error))
            return VERDICT_ERROR;
    }
}

enum verdict lines_next_record(struct lines *lines, size_t size, struct span *record,
                               struct error *error)
{
    while (buffer_length(&lines->text) < size && !lines->ended)
        if (!lines_read_more(lines, error))
            return VERDICT_ERROR;
    *record = span_first(buffer_span(&lines->text), size);
    if (!record->length)
        return VERDICT_END;
    if (record->length < size) {
        error_set(error, "the file is cut off: its last record has %zu of %zu bytes",
                  record->length, size);
        return VERDICT_ERROR;
    }
    buffer_drop(&lines->text, size);
    return VERDICT_RECORD;
}
