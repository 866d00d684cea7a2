#include "common/http/parser.h"

static struct parser *parser_of(http_parser *machine)
{
    return CONTAINER_OF(machine, struct parser, machine);
}

static int refuse(struct parser *parser, unsigned status, const char *problem)
{
    parser->status = status;
    parser->problem = problem;
    return -1;
}

static int pause_if_asked(struct parser *parser)
{
    if (parser->paused)
        http_parser_pause(&parser->machine, 1);
    return 0;
}

static int on_begin(http_parser *machine)
{
    struct parser *parser = parser_of(machine);
    head_clear(&parser->head);
    parser->stage = IN_HEAD;
    parser->part = IN_NOTHING;
    return 0;
}

static int on_first(http_parser *machine, const char *data, size_t length)
{
    struct head *head = &parser_of(machine)->head;
    buffer_add(&head->text, (struct span){data, length});
    head->first_length += length;
    return 0;
}

static void begin_value(struct parser *parser)
{
    struct head *head = &parser->head;
    buffer_add_text(&head->text, ": ");
    head->places[head->count - 1].value = (uint32_t)head->text.end;
    parser->part = IN_VALUE;
}

static void end_field(struct parser *parser)
{
    struct head *head = &parser->head;
    if (parser->part == IN_NAME)
        begin_value(parser);
    if (parser->part == IN_VALUE) {
        buffer_add_text(&head->text, "\r\n");
        head->places[head->count - 1].end = (uint32_t)head->text.end;
    }
    parser->part = IN_NOTHING;
}

static int on_name(http_parser *machine, const char *data, size_t length)
{
    struct parser *parser = parser_of(machine);
    struct span name = {data, length};
    if (span_has(name, ' '))
        return refuse(parser, 400, "a field's name has a blank in it");
    if (parser->part != IN_NAME) {
        end_field(parser);
        if (parser->head.count == FIELD_LIMIT)
            return refuse(parser, 431, "the head has over 256 fields");
        head_open_field(&parser->head);
        parser->part = IN_NAME;
    }
    buffer_add(&parser->head.text, name);
    return 0;
}

/* http-parser does not look at every byte, and what it lets by would be sent on. */
static bool has_line_end(struct span text)
{
    return span_has(text, '\r') || span_has(text, '\n') || span_has(text, '\0');
}

static int on_value(http_parser *machine, const char *data, size_t length)
{
    struct parser *parser = parser_of(machine);
    struct span value = {data, length};
    if (has_line_end(value) || parser->part == IN_NOTHING)
        return refuse(parser, 400, "a field's value has a control character in it");
    if (parser->part == IN_NAME)
        begin_value(parser);
    buffer_add(&parser->head.text, value);
    return 0;
}

static int check_framing(struct parser *parser)
{
    const struct head *head = &parser->head;
    bool chunked = parser->machine.flags & F_CHUNKED;
    size_t coding = head_search(head, span_of("Transfer-Encoding"), 0);
    if (coding == head->count)
        return chunked ? refuse(parser, 400, "a field's name is malformed") : 0;
    if (head->old || head_has(head, "Content-Length"))
        return refuse(parser, 400, "Transfer-Encoding comes with Content-Length or HTTP/1.0");
    if (!chunked || !span_like(head_field(head, coding).value, "chunked") ||
        head_search(head, span_of("Transfer-Encoding"), coding + 1) < head->count)
        return refuse(parser, 501, "chunked is the only transfer coding");
    return 0;
}

static int on_head(http_parser *machine)
{
    struct parser *parser = parser_of(machine);
    struct head *head = &parser->head;
    end_field(parser);
    if (machine->http_major != 1)
        return refuse(parser, 505, "only HTTP/1.0 and 1.1 are spoken");
    if (has_line_end(head_first(head)))
        return refuse(parser, 400, "the first line has a control character in it");
    head->old = machine->http_minor == 0;
    if (check_framing(parser))
        return -1;
    if (machine->flags & F_CONTENTLENGTH)
        head->length = machine->content_length;
    bool bodiless = false;
    if (machine->type == HTTP_REQUEST) {
        head->method = http_method_str(machine->method);
        head->has_body = machine->flags & F_CHUNKED || (head->length != NO_LENGTH && head->length);
    } else {
        head->status = machine->status_code;
        if (head->status < 100)
            return refuse(parser, 400, "the status is below 100");
        bodiless = parser->answers_head || head->status < 200 || head->status == 204 ||
                   head->status == 304;
        head->has_body = !bodiless;
        machine->flags |= bodiless ? F_SKIPBODY : 0;
    }
    head->keeps_alive = http_should_keep_alive(machine);
    machine->upgrade = 0; /* Upgrade is dropped, so what follows is HTTP too */
    parser->stage = IN_BODY;
    parser->events->on_head(parser);
    pause_if_asked(parser);
    return bodiless;
}

static int on_body(http_parser *machine, const char *data, size_t length)
{
    struct parser *parser = parser_of(machine);
    parser->events->on_body(parser, (struct span){data, length});
    return pause_if_asked(parser);
}

static int on_end(http_parser *machine)
{
    struct parser *parser = parser_of(machine);
    end_field(parser);
    parser->stage = BETWEEN_MESSAGES;
    parser->events->on_end(parser);
    return pause_if_asked(parser);
}

static size_t execute(struct parser *parser, struct span bytes)
{
    static const http_parser_settings callbacks = {
        .on_message_begin = on_begin,
        .on_url = on_first,
        .on_status = on_first,
        .on_header_field = on_name,
        .on_header_value = on_value,
        .on_headers_complete = on_head,
        .on_body = on_body,
        .on_message_complete = on_end,
    };
    if (parser->problem || parser->paused)
        return 0;
    http_parser_pause(&parser->machine, 0);
    size_t used = http_parser_execute(&parser->machine, &callbacks, bytes.data, bytes.length);
    enum http_errno error = HTTP_PARSER_ERRNO(&parser->machine);
    if (error == HPE_HEADER_OVERFLOW)
        refuse(parser, 431, "the head is over 64 KiB");
    else if (error == HPE_UNEXPECTED_CONTENT_LENGTH)
        refuse(parser, 400, "the message has more than one length");
    else if (error != HPE_OK && error != HPE_PAUSED && !parser->problem)
        refuse(parser, 400, http_errno_description(error));
    if (parser->problem && parser->part != IN_NOTHING)
        parser->head.count--; /* half a field */
    return used;
}

size_t parser_feed(struct parser *parser, struct span bytes)
{
    return bytes.length ? execute(parser, bytes) : 0;
}

void parser_finish(struct parser *parser)
{
    if (parser->stage == IN_BODY && parser->head.length == NO_LENGTH &&
        !(parser->machine.flags & F_CHUNKED))
        execute(parser, span_of(""));
}

void parser_init(struct parser *parser, bool of_requests, const struct parser_events *events)
{
    *parser = (struct parser){.events = events};
    http_parser_set_max_header_size(HEAD_LIMIT);
    http_parser_init(&parser->machine, of_requests ? HTTP_REQUEST : HTTP_RESPONSE);
}
