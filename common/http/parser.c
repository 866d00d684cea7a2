#include "common/http/parser.h"

enum { CHUNK_LINE_LIMIT = 4096, KEPT_LINE = 4096 };

static bool refuse(struct parser *parser, unsigned status, const char *problem)
{
    parser->status = status;
    parser->problem = problem;
    return false;
}

/* How many bytes at the start of `text` are a token's (RFC 9110, 5.6.2). */
static size_t token_length(struct span text)
{
    size_t i = 0;
    while (i < text.length &&
           (is_letter(text.data[i]) || text.data[i] == '-' || is_digit(text.data[i]) ||
            span_has(span_of("!#$%&'*+.^_`|~"), text.data[i])))
        i++;
    return i;
}

static bool is_roomy(struct parser *parser)
{
    if (!parser->is_roomy && parser->events->is_roomy)
        parser->is_roomy = parser->events->is_roomy(parser);
    return parser->is_roomy;
}

static void begin_section(struct parser *parser)
{
    parser->taken = 0;
    parser->first_field = parser->head.count;
}

static void end_message(struct parser *parser)
{
    parser->stage = BETWEEN_MESSAGES;
    parser->part = IN_FIRST_LINE;
    if (parser->line.capacity > KEPT_LINE)
        buffer_release(&parser->line);
    parser->events->on_end(parser);
}

static bool read_version(struct parser *parser, struct span text)
{
    if (text.length != 8 || !span_starts(text, "HTTP/") || !is_digit(text.data[5]) ||
        text.data[6] != '.' || !is_digit(text.data[7]))
        return refuse(parser, 400, "the first line has no HTTP version");
    parser->head.old = text.data[7] == '0';
    return text.data[5] == '1' || refuse(parser, 505, "only HTTP/1.0 and 1.1 are spoken");
}

/* It takes a part of the line too, so that another protocol is refused without a wait. */
static bool check_start(struct parser *parser, struct span line)
{
    if (!parser->of_requests)
        return memcmp(line.data, "HTTP/", MIN(line.length, 5)) == 0 ||
               refuse(parser, 400, "its reply is no HTTP");
    size_t length = token_length(span_first(line, METHOD_LIMIT + 1));
    if (length > METHOD_LIMIT)
        return refuse(parser, 501, "the method is over 31 bytes");
    return length == line.length || (length && line.data[length] == ' ') ||
           refuse(parser, 400, "the request starts with no method");
}

static bool read_first_line(struct parser *parser, struct span line)
{
    struct head *head = &parser->head;
    if (!check_start(parser, line))
        return false;
    struct span word = span_word(&line);
    if (!read_version(parser, parser->of_requests ? span_last_word(&line) : word))
        return false;
    if (parser->of_requests) {
        memcpy(head->method, word.data, word.length);
        line = span_trim(line);
        if (!line.length || span_has(line, ' ') || span_has(line, '\t'))
            return refuse(parser, 400, "the URL is missing, or has a blank in it");
    } else {
        uint64_t status;
        word = span_word(&line);
        if (word.length != 3 || !span_to_u64(word, &status) || status < 100)
            return refuse(parser, 400, "the status is not from 100 to 999");
        head->status = (unsigned)status;
        line = span_trim(line);
    }
    buffer_add(&head->text, line);
    head->first_length = line.length;
    parser->part = IN_FIELDS;
    return true;
}

static bool read_field(struct parser *parser, struct span line)
{
    struct head *head = &parser->head;
    size_t count = head->count - parser->first_field;
    if (is_blank(line.data[0]) && count) { /* 5.2: a folded line goes on after one blank */
        head_extend(head, span_trim(line));
        return true;
    }
    struct span name = span_first(line, token_length(line)), rest = span_from(line, name.length);
    if (!parser->of_requests) /* 5.1: a proxy drops these blanks from a reply */
        rest = span_trim(rest);
    if (!name.length || !span_starts(rest, ":"))
        return refuse(parser, 400, "a field's name has a blank in it, or is malformed");
    if (count >= FIELD_LIMIT && (count >= ROOMY_FIELD_LIMIT || !is_roomy(parser)))
        return refuse(parser, 431, "the head has over 256 fields");
    head_add(head, name, span_trim(span_from(rest, 1)));
    return true;
}

/* What the fields say of the body's end and the connection's. */
struct framing {
    unsigned lengths, codings;
    bool chunked, closes, stays;
};

static bool read_framing(struct parser *parser, struct framing *framing)
{
    struct head *head = &parser->head;
    for (size_t i = 0; i < head->count; i++) {
        struct field field = head_field(head, i);
        if (span_like(field.name, "Content-Length")) {
            if (framing->lengths++)
                return refuse(parser, 400, "the message has more than one length");
            if (!span_to_u64(field.value, &head->length))
                return refuse(parser, 400, "Content-Length is no number");
        } else if (span_like(field.name, "Transfer-Encoding")) {
            framing->chunked = !framing->codings++ && span_like(field.value, "chunked");
        } else if (span_like(field.name, "Connection") ||
                   span_like(field.name, "Proxy-Connection")) {
            while (field.value.length) {
                struct span option = span_cut(&field.value, ',');
                framing->closes |= span_like(option, "close");
                framing->stays |= span_like(option, "keep-alive");
            }
        }
    }
    if (framing->codings && (head->old || framing->lengths))
        return refuse(parser, 400, "Transfer-Encoding comes with Content-Length or HTTP/1.0");
    return !framing->codings || framing->chunked ||
           refuse(parser, 501, "chunked is the only transfer coding");
}

/* 6.3 and 9.3. */
static void end_head(struct parser *parser)
{
    struct head *head = &parser->head;
    struct framing framing = {0};
    if (!read_framing(parser, &framing))
        return;
    if (parser->of_requests)
        head->has_body = framing.chunked || (framing.lengths && head->length);
    else
        head->has_body = !parser->answers_head && head->status >= 200 && head->status != 204 &&
                         head->status != 304;
    parser->left = head->has_body ? head->length : 0;
    parser->part = !head->has_body || framing.lengths ? IN_SIZED
                   : framing.chunked                  ? IN_CHUNK_SIZE
                                                      : IN_UNSIZED;
    head->keeps_alive =
        !framing.closes && (framing.stays || !head->old) && parser->part != IN_UNSIZED;
    parser->stage = IN_BODY;
    parser->events->on_head(parser);
    if (!parser->left && !parser->paused)
        end_message(parser);
}

/* 7.1. Extensions are dropped. */
static bool read_chunk_size(struct parser *parser, struct span line)
{
    size_t i = 0;
    for (parser->left = 0; i < line.length && !(parser->left >> 56); i++) {
        char c = line.data[i];
        if (!is_digit(c) && !(is_letter(c) && (c | 0x20) <= 'f'))
            break;
        parser->left =
            parser->left * 16 + (uint64_t)(is_digit(c) ? c - '0' : (c | 0x20) - 'a' + 10);
    }
    struct span rest = span_trim(span_from(line, i));
    if (!i || (rest.length && rest.data[0] != ';'))
        return refuse(parser, 400, "a chunk's size is malformed");
    parser->part = parser->left ? IN_CHUNK : IN_TRAILER;
    begin_section(parser);
    return true;
}

/* `line` is without its LF. Only in a head may that stand alone (2.2). */
static void read_line(struct parser *parser, struct span line)
{
    bool has_cr = line.length && line.data[line.length - 1] == '\r';
    line.length -= has_cr;
    if (span_has(line, '\r') || span_has(line, '\0'))
        refuse(parser, 400, "a line has a control character in it");
    else if (!has_cr && parser->stage == IN_BODY)
        refuse(parser, 400, "a line of a chunked body does not end in CRLF");
    else if (parser->part == IN_FIRST_LINE)
        read_first_line(parser, line);
    else if (parser->part == IN_CHUNK_SIZE)
        read_chunk_size(parser, line);
    else if (line.length)
        read_field(parser, line);
    else if (parser->part == IN_FIELDS)
        end_head(parser);
    else
        end_message(parser);
}

static bool has_room(struct parser *parser)
{
    if (parser->part == IN_CHUNK_SIZE)
        return parser->taken <= CHUNK_LINE_LIMIT ||
               refuse(parser, 400, "a chunk's size and extensions are over 4 KiB");
    return parser->taken <= HEAD_LIMIT || (parser->taken <= ROOMY_HEAD_LIMIT && is_roomy(parser)) ||
           refuse(parser, 431, "the head is over 64 KiB");
}

/* These three return how many bytes they took. */
static size_t take_line(struct parser *parser, struct span bytes)
{
    const char *end = memchr(bytes.data, '\n', bytes.length);
    struct span line = {bytes.data, end ? (size_t)(end - bytes.data) : bytes.length};
    size_t used = line.length + (end != NULL);
    parser->taken += used;
    if (!has_room(parser))
        return used;
    if (!end || buffer_length(&parser->line)) {
        buffer_add(&parser->line, line);
        line = buffer_span(&parser->line);
    }
    if (end) {
        buffer_clear(&parser->line); /* its bytes stay until the next addition */
        read_line(parser, line);
    } else if (parser->part == IN_FIRST_LINE) {
        check_start(parser, line);
    }
    return used;
}

static size_t take_body(struct parser *parser, struct span bytes)
{
    if (parser->part != IN_UNSIZED) {
        bytes.length = (size_t)MIN(bytes.length, parser->left);
        parser->left -= bytes.length;
    }
    if (bytes.length)
        parser->events->on_body(parser, bytes);
    if (!parser->left && parser->part == IN_CHUNK) {
        parser->part = IN_CHUNK_END;
        parser->left = 2;
    } else if (!parser->left && !parser->paused) {
        end_message(parser);
    }
    return bytes.length;
}

static size_t take_chunk_end(struct parser *parser, char c)
{
    if (c != (parser->left == 2 ? '\r' : '\n')) {
        refuse(parser, 400, "a chunk is longer than its size says");
    } else if (!--parser->left) {
        parser->part = IN_CHUNK_SIZE;
        parser->taken = 0;
    }
    return 1;
}

static size_t take(struct parser *parser, struct span bytes)
{
    if (parser->stage == BETWEEN_MESSAGES) {
        if (bytes.data[0] == '\r' || bytes.data[0] == '\n')
            return 1;
        head_clear(&parser->head);
        begin_section(parser);
        parser->stage = IN_HEAD;
        parser->is_roomy = false;
    }
    if (parser->part == IN_SIZED || parser->part == IN_UNSIZED || parser->part == IN_CHUNK)
        return take_body(parser, bytes);
    return parser->part == IN_CHUNK_END ? take_chunk_end(parser, bytes.data[0])
                                        : take_line(parser, bytes);
}

size_t parser_feed(struct parser *parser, struct span bytes)
{
    size_t used = 0;
    while (used < bytes.length && !parser->problem && !parser->paused)
        used += take(parser, span_from(bytes, used));
    return used;
}

void parser_finish(struct parser *parser)
{
    if (parser->part == IN_UNSIZED && !parser->problem && !parser->paused)
        end_message(parser);
}

void parser_init(struct parser *parser, bool of_requests, const struct parser_events *events)
{
    *parser = (struct parser){.events = events, .of_requests = of_requests};
}

void parser_release(struct parser *parser)
{
    head_release(&parser->head);
    buffer_release(&parser->line);
}
