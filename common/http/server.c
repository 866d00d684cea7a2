#include "common/http/server.h"

#include <http_parser.h>
#include <time.h>

static struct visit *visit_of(struct parser *parser)
{
    return CONTAINER_OF(parser, struct visit, connection.parser);
}

struct buffer *visit_begin(struct visit *visit, unsigned status, struct span reason)
{
    struct buffer *out = connection_output(&visit->connection);
    visit->answering = true;
    visit->sent = -(uint64_t)buffer_length(out);
    buffer_add_text(out, "HTTP/1.1 ");
    buffer_add_number(out, status);
    buffer_add_char(out, ' ');
    buffer_add(out, reason.data ? reason : span_of(http_status_str(status)));
    buffer_add_text(out, "\r\n");
    return out;
}

void visit_frame(struct visit *visit, bool has_body, uint64_t length)
{
    struct buffer *out = connection_output(&visit->connection);
    const struct head *head = visit_head(visit);
    has_body &= !head_method_is(head, "HEAD");
    visit->chunked = has_body && length == NO_LENGTH && !head->old;
    visit->until_close = has_body && length == NO_LENGTH && head->old;
    /* What is left of a request's body would have to be read to find the next request. */
    visit->stays = head->keeps_alive && !visit->until_close && !visit->asking &&
                   !visit->connection.parser.problem;
    if (length != NO_LENGTH) {
        buffer_add_text(out, "Content-Length: ");
        buffer_add_number(out, length);
        buffer_add_text(out, "\r\n");
    }
    if (visit->chunked)
        buffer_add_text(out, "Transfer-Encoding: chunked\r\n");
    if (!visit->stays)
        buffer_add_text(out, "Connection: close\r\n");
    else if (head->old)
        buffer_add_text(out, "Connection: keep-alive\r\n");
    buffer_add_text(out, "\r\n");
    visit->sent += buffer_length(out);
}

void visit_send(struct visit *visit, struct span bytes)
{
    http_add_piece(connection_output(&visit->connection), bytes, visit->chunked);
    visit->sent += bytes.length;
}

/* A client that does not read its replies gets no more of them. */
static void take_next(struct visit *visit)
{
    if (buffer_length(&visit->connection.out) > BACKLOG_LIMIT)
        return;
    visit->answering = false;
    visit->connection.expects_input = true;
    connection_resume(&visit->connection);
}

void visit_finish(struct visit *visit, struct span trailer)
{
    if (visit->chunked)
        buffer_format(connection_output(&visit->connection), "0\r\n%.*s\r\n", SPAN_ARGS(trailer));
    visit->owner = NULL;
    if (visit->stays)
        take_next(visit);
    else
        connection_close(&visit->connection, false);
}

void visit_abort(struct visit *visit)
{
    visit->owner = NULL;
    connection_close(&visit->connection, visit->until_close);
}

void visit_reply(struct visit *visit, struct span body)
{
    visit_frame(visit, true, body.length);
    if (!head_method_is(visit_head(visit), "HEAD"))
        visit_send(visit, body);
    visit_finish(visit, span_of(""));
}

void visit_refuse(struct visit *visit, unsigned status, const char *text)
{
    buffer_format(visit_begin(visit, status, (struct span){0}),
                  "Date: %s\r\nCache-Control: no-store\r\n" PLAIN_TEXT_FIELDS,
                  http_date_of(time(NULL)).text);
    char *line = xformat("cachebed: %s\n", text);
    visit_reply(visit, span_of(line));
    free(line);
}

static void on_head(struct parser *parser)
{
    struct visit *visit = visit_of(parser);
    visit->asking = parser->head.has_body;
    if (visit->asking)
        visit->server->events->on_request(visit->server->context, visit);
}

static void on_body(struct parser *parser, struct span bytes)
{
    struct visit *visit = visit_of(parser);
    if (visit->owner && bytes.length)
        visit->server->events->on_body(visit->owner, bytes);
}

static void on_end(struct parser *parser)
{
    struct visit *visit = visit_of(parser);
    parser->paused = true;
    visit->connection.expects_input = visit->asking = false;
    if (!parser->head.has_body)
        visit->server->events->on_request(visit->server->context, visit);
    else if (visit->owner)
        visit->server->events->on_body(visit->owner, span_of(""));
}

static bool is_roomy(struct parser *parser)
{
    const struct http_server *server = visit_of(parser)->server;
    return server->events->is_roomy && server->events->is_roomy(server->context, &parser->head);
}

static bool on_first_bytes(struct connection *connection, struct span bytes)
{
    struct visit *visit = (struct visit *)connection;
    return mesh_adopt(visit->server->mesh, connection->fd, bytes);
}

static void on_drained(struct connection *connection)
{
    struct visit *visit = (struct visit *)connection;
    if (visit->owner)
        visit->server->events->on_drained(visit->owner);
    else if (visit->answering && !connection->closing)
        take_next(visit);
}

static void disown(struct visit *visit)
{
    void *owner = visit->owner;
    visit->owner = NULL;
    if (owner)
        visit->server->events->on_gone(owner);
}

static void on_trouble(struct connection *connection, unsigned status, const char *cause)
{
    struct visit *visit = (struct visit *)connection;
    bool idle = connection->parser.stage == BETWEEN_MESSAGES && !connection->parser.problem;
    disown(visit);
    visit->server->refusals += !idle;
    if (idle || visit->answering) {
        connection_close(connection, !idle && visit->until_close);
        return;
    }
    visit->asking = true;
    visit_refuse(visit, status, cause);
}

static void on_closed(struct connection *connection)
{
    struct visit *visit = (struct visit *)connection;
    disown(visit);
    if (visit->server->count-- == visit->server->limit)
        acceptor_enable(&visit->server->acceptor, true);
    connection_release(connection);
    free(visit);
}

static void on_accepted(void *context, int fd, const union address *from)
{
    static const struct connection_events events = {{on_head, on_body, on_end, is_roomy},
                                                    on_first_bytes,
                                                    NULL,
                                                    on_drained,
                                                    on_trouble,
                                                    on_closed};
    struct http_server *server = context;
    struct visit *visit = NEW(struct visit);
    connection_init(&visit->connection, server->net, fd, true, &events);
    connection_set_timeout(&visit->connection, server->timeout);
    visit->connection.expects_input = true;
    visit->server = server;
    visit->from = *from;
    if (++server->count == server->limit)
        acceptor_enable(&server->acceptor, false);
}

bool http_server_listen(struct http_server *server, union address *address, struct error *error)
{
    return acceptor_open(&server->acceptor, server->net->base, address, on_accepted, server, error);
}

void http_server_release(struct http_server *server)
{
    acceptor_close(&server->acceptor);
}
