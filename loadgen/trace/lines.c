#include "loadgen/trace/lines.h"

static void decode(struct lines *lines)
{
    buffer_drop(&lines->undecoded,
                text_add_utf16(&lines->text, buffer_span(&lines->undecoded), lines->encoding));
}

static bool read_more(struct lines *lines, struct error *error)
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

bool lines_open(struct lines *lines, const char *path, uint64_t length, struct error *error)
{
    *lines = (struct lines){.stream = stream_open(path, length, error)};
    if (!lines->stream)
        return false;
    while (!lines->ended && buffer_length(&lines->text) < HEAD_SIZE)
        if (!read_more(lines, error))
            return false;
    return true;
}

void lines_release(struct lines *lines)
{
    stream_close(lines->stream);
    buffer_release(&lines->text);
    buffer_release(&lines->undecoded);
    buffer_release(&lines->converted);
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

struct span lines_head(struct lines *lines)
{
    struct span head = buffer_span(&lines->text);
    while (lines->line_end && !lines->ended && head.length &&
           head.data[head.length - 1] != lines->line_end)
        head.length--;
    if (!lines->line_end || text_is_utf8(head))
        return head;
    buffer_clear(&lines->converted);
    text_add_latin1(&lines->converted, head);
    return buffer_span(&lines->converted);
}

/* A mark can start any line of files that were joined, and DOS ends a file with Ctrl-Z. */
static struct span tidy(struct span line)
{
    if (span_starts(line, "\xef\xbb\xbf"))
        line = span_from(line, 3);
    for (char last; line.length; line.length--) {
        last = line.data[line.length - 1];
        if (last != '\r' && last != '\n' && last != '\x1a')
            break;
    }
    return line;
}

struct span lines_cut(struct span *head)
{
    size_t length = 0;
    while (length < head->length && head->data[length] != '\n' && head->data[length] != '\r')
        length++;
    struct span line = span_first(*head, length);
    *head = span_from(*head, length);
    *head = span_from(*head, span_starts(*head, "\r\n") ? 2 : MIN(1, head->length));
    return tidy(line);
}

static struct span to_utf8(struct lines *lines, struct span line)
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
            lines->overlong = false;
            *line = overlong ? span_of("") : to_utf8(lines, tidy(*line));
            return overlong ? SKIP_TOO_LONG : VERDICT_RECORD;
        }
        if (lines->ended)
            return VERDICT_END;
        if (text.length > LINE_LIMIT) {
            lines->overlong = true;
            buffer_clear(&lines->text);
        }
        if (!read_more(lines, error))
            return VERDICT_ERROR;
    }
}

enum verdict lines_next_record(struct lines *lines, size_t size, struct span *record,
                               struct error *error)
{
    while (buffer_length(&lines->text) < size && !lines->ended)
        if (!read_more(lines, error))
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
