#include "common/http/fetch.h"

#include <errno.h>

#include "common/base/clock.h"

enum {
    IDLE_LIMIT = 4096,
    IDLE_TIME = 20 * SECOND,
    /* Servers keep an idle connection for longer than this, so none is just closing it. */
    SAFE_IDLE_TIME = SECOND,
};

/* The idle connections to one host and port. */
struct idlers {
    struct keyed keyed;
    struct list lines;
};

/* A connection to a server. */
struct line {
    struct connection connection;
    struct fetcher *fetcher;
    struct fetch *fetch; /* NULL while idle, and once given up */
    struct idlers *pool; /* only while idle */
    struct list link;
    struct key key;
    union address address;
    int64_t rested;
    bool reused, malformed;
};

static struct line *line_of(struct parser *parser)
{
    return CONTAINER_OF(parser, struct line, connection.parser);
}

static void leave_pool(struct line *line)
{
    struct idlers *pool = line->pool;
    if (!pool)
        return;
    line->pool = NULL;
    list_remove(&line->link);
    line->fetcher->idle--;
    if (list_empty(&pool->lines)) {
        keymap_remove(&line->fetcher->pools, &pool->keyed);
        free(pool);
    }
}

static void give_up(struct line *line, const char *cause)
{
    leave_pool(line);
    connection_break(&line->connection, cause);
}

static void rest(struct line *line)
{
    struct fetcher *fetcher = line->fetcher;
    line->pool = (struct idlers *)keymap_find(&fetcher->pools, &line->key);
    if (!line->pool) {
        line->pool = NEW(struct idlers);
        line->pool->keyed.key = line->key;
        list_init(&line->pool->lines);
        keymap_add(&fetcher->pools, &line->pool->keyed);
    }
    list_append(&line->pool->lines, &line->link);
    fetcher->idle++;
    line->reused = true;
    line->rested = clock_now();
    connection_throttle(&line->connection, false);
    connection_set_timeout(&line->connection, IDLE_TIME);
    /* Bytes beyond the reply's end must never pass for the next reply: see is_clean(). */
    line->connection.parser.paused = line->connection.idle = true;
}

static void detach(struct fetch *fetch)
{
    fetch->sent |= fetch->line->connection.has_sent;
    fetch->line->fetch = NULL;
    fetch->line = NULL;
}

static void on_head(struct parser *parser)
{
    struct fetch *fetch = line_of(parser)->fetch;
    if (parser->head.status == 101) {
        line_of(parser)->malformed = true;
        give_up(line_of(parser), "it switched protocols unasked");
    } else if (parser->head.status >= 200) {
        fetch->answered = true;
        fetch->events->on_head(fetch, &parser->head);
    } else if (fetch->events->on_interim) {
        fetch->events->on_interim(fetch, &parser->head);
    }
}

static bool is_roomy(struct parser *parser)
{
    return line_of(parser)->fetch->roomy;
}

static void on_body(struct parser *parser, struct span bytes)
{
    struct fetch *fetch = line_of(parser)->fetch;
    if (fetch)
        fetch->events->on_body(fetch, bytes);
}

static void on_end(struct parser *parser)
{
    struct line *line = line_of(parser);
    struct fetch *fetch = line->fetch;
    if (!fetch || parser->head.status < 200)
        return;
    detach(fetch);
    parser->paused = true;
    bool reusable = parser->head.keeps_alive && fetch->whole && !line->connection.ended &&
                    !line->connection.deaf && !buffer_length(&line->connection.out) &&
                    line->fetcher->idle < IDLE_LIMIT;
    /* It rests only afterwards, or the owner's next fetch could take it in the middle of a read. */
    fetch->events->on_end(fetch, &parser->head);
    if (reusable)
        rest(line);
    else
        give_up(line, "its reply has ended");
}

static void on_lull(struct connection *connection)
{
    struct fetch *fetch = ((struct line *)connection)->fetch;
    if (fetch && fetch->answered && fetch->events->on_lull)
        fetch->events->on_lull(fetch);
}

static void on_drained(struct connection *connection)
{
    struct fetch *fetch = ((struct line *)connection)->fetch;
    if (fetch && fetch->events->on_drained)
        fetch->events->on_drained(fetch);
}

static void on_trouble(struct connection *connection, unsigned status, const char *cause)
{
    ((struct line *)connection)->malformed = connection->parser.problem != NULL;
    give_up((struct line *)connection, cause);
}

static void dial(struct fetch *fetch);
static void resolve(struct fetch *fetch);

static enum fetch_failure failure_of(const struct fetch *fetch, const struct line *line)
{
    int error = line->connection.error;
    if (line->malformed)
        return FETCH_MALFORMED;
    if (fetch->forbidden)
        return FETCH_FORBIDDEN;
    if (is_shortage(error))
        return FETCH_SHORTAGE;
    return error == ETIMEDOUT ? FETCH_TIMED_OUT : FETCH_BROKEN;
}

static void on_closed(struct connection *connection)
{
    struct line *line = (struct line *)connection;
    struct fetch *fetch = line->fetch;
    leave_pool(line);
    if (fetch) {
        detach(fetch);
        fetch->delay = 0;
        if (!fetch->repeatable && !connection->has_sent)
            buffer_add(&fetch->request, buffer_span(&connection->out));
        /* A server may close an idle connection just as it is taken. */
        if (line->reused && !connection->has_read && connection->error != ETIMEDOUT &&
            (fetch->repeatable || !connection->has_sent)) {
            resolve(fetch);
        } else if (!line->reused && !connection->has_sent &&
                   fetch->tried < fetch->addresses.count) {
            dial(fetch);
        } else {
            fetch->events->on_failed(fetch, failure_of(fetch, line),
                                     connection->closing
                                         ? "it closed the connection without a reply"
                                         : connection->broken);
        }
    }
    connection_release(connection);
    free(line);
}

static void attach(struct fetch *fetch, struct line *line)
{
    struct connection *connection = &line->connection;
    fetch->line = line;
    fetch->address = line->address;
    line->fetch = fetch;
    connection->parser.answers_head = fetch->answers_head;
    connection->has_read = connection->has_sent = connection->idle = false;
    connection->expects_input = fetch->whole;
    connection_set_timeout(connection, fetch->timeout);
    connection_resume(connection);
    connection_hold(connection, fetch->delay);
    buffer_add(connection_output(connection), buffer_span(&fetch->request));
    if (!fetch->repeatable)
        buffer_clear(&fetch->request);
}

static bool may_reach(struct fetch *fetch, const union address *address)
{
    return !fetch->events->may_reach || fetch->events->may_reach(fetch, address);
}

static struct key key_of_server(const struct fetch *fetch)
{
    return key_of_prefixed((struct span){(const char *)&fetch->port, sizeof fetch->port},
                           span_of(fetch->host));
}

/* Tries the next address. A failure takes the shape of a broken connection, to be reported later.
 */
static void dial(struct fetch *fetch)
{
    static const struct connection_events events = {
        {on_head, on_body, on_end, is_roomy}, NULL, on_lull, on_drained, on_trouble, on_closed};
    struct line *line = NEW(struct line);
    const char *cause = fetch->addresses.problem;
    int fd = -1, error = 0;
    if (fetch->tried < fetch->addresses.count) {
        line->address = fetch->addresses.list[fetch->tried++];
        address_set_port(&line->address, fetch->port);
        fetch->forbidden = !may_reach(fetch, &line->address);
        fd = fetch->forbidden ? -1 : socket_dial(&line->address);
        error = fetch->forbidden || fd >= 0 ? 0 : errno;
        cause = fetch->forbidden ? "its address is forbidden" : system_error(error);
    }
    connection_init(&line->connection, fetch->fetcher->net, fd, false, &events);
    line->connection.error = error;
    line->fetcher = fetch->fetcher;
    line->fetcher->dialled += fd >= 0;
    line->key = key_of_server(fetch);
    attach(fetch, line);
    if (fd < 0)
        connection_break(&line->connection, cause);
}

static void on_resolved(void *context, const struct addresses *addresses)
{
    struct fetch *fetch = context;
    fetch->lookup = NULL;
    fetch->addresses = *addresses;
    fetch->tried = 0;
    dial(fetch);
}

static void resolve(struct fetch *fetch)
{
    fetch->lookup = resolver_look_up(fetch->fetcher->resolver, fetch->host, on_resolved, fetch);
}

static bool is_clean(const struct connection *connection)
{
    return !connection->broken && !connection->ended && !buffer_length(&connection->in);
}

/* For a request that must not be sent twice (RFC 9110, 9.2.2). */
static bool is_safe(const struct line *line)
{
    return clock_now() - line->rested < SAFE_IDLE_TIME && connection_is_quiet(&line->connection);
}

/* The one that rested last: the others can then time out. */
static struct line *take_idle(struct fetch *fetch)
{
    struct key key = key_of_server(fetch);
    for (struct idlers *pool;
         (pool = (struct idlers *)keymap_find(&fetch->fetcher->pools, &key));) {
        struct line *line = CONTAINER_OF(pool->lines.previous, struct line, link);
        if (!may_reach(fetch, &line->address))
            return NULL;
        leave_pool(line);
        bool clean = is_clean(&line->connection);
        if (clean && (fetch->repeatable || is_safe(line)))
            return line;
        give_up(line, "it did not stay idle");
        if (clean) /* a new one takes its place, and the older ones are left for GETs */
            return NULL;
    }
    return NULL;
}

void fetch_start(struct fetch *fetch, struct fetcher *fetcher, struct span host, unsigned port)
{
    host = span_first(host, HOST_LIMIT);
    memcpy(fetch->host, host.data, host.length);
    fetch->host[host.length] = '\0';
    fetch->port = port;
    fetch->fetcher = fetcher;
    fetch->forbidden = fetch->answered = fetch->sent = false;
    struct line *line = take_idle(fetch);
    if (line)
        attach(fetch, line);
    else
        resolve(fetch);
}

void fetch_start_at(struct fetch *fetch, struct fetcher *fetcher, const union address *address)
{
    fetch_start(fetch, fetcher, span_of(address_host(address).text), address_port(address));
}

struct buffer *fetch_output(struct fetch *fetch)
{
    if (!fetch->line)
        return &fetch->request;
    fetch->line->connection.expects_input = fetch->whole;
    return connection_output(&fetch->line->connection);
}

void fetch_throttle(struct fetch *fetch, bool throttled)
{
    if (fetch->line)
        connection_throttle(&fetch->line->connection, throttled);
}

void fetch_cancel(struct fetch *fetch)
{
    if (fetch->lookup)
        lookup_cancel(fetch->lookup);
    fetch->lookup = NULL;
    if (fetch->line) {
        give_up(fetch->line, "its request was given up");
        detach(fetch);
    }
}

void fetch_release(struct fetch *fetch)
{
    fetch_cancel(fetch);
    buffer_release(&fetch->request);
}

void fetcher_init(struct fetcher *fetcher, struct http_net *net, const char *nameserver)
{
    *fetcher = (struct fetcher){net, resolver_new(net->base, nameserver)};
}

void fetcher_release(struct fetcher *fetcher)
{
    resolver_free(fetcher->resolver);
    keymap_release(&fetcher->pools);
}
