/* HTTP/1.x messages from a stream of bytes (RFC 9112). It refuses whatever two readers could take
 * for different messages. It is our own because a proxy must pass on any method, and http-parser
 * and llhttp each know a fixed list. */
#ifndef CACHEBED_HTTP_PARSER_H
#define CACHEBED_HTTP_PARSER_H
#include "common/http/head.h"

struct parser;

struct parser_events {
    void (*on_head)(struct parser *parser);
    void (*on_body)(struct parser *parser, struct span bytes);
    void (*on_end)(struct parser *parser); /* the head now has the trailer's fields too */
    /* Optional: whether a head that has reached the limits may go on to the roomy ones. It sees
     * the fields so far. */
    bool (*is_roomy)(struct parser *parser);
};

struct parser {
    const struct parser_events *events;
    struct head head;
    enum { BETWEEN_MESSAGES, IN_HEAD, IN_BODY } stage;
    enum {
        IN_FIRST_LINE,
        IN_FIELDS,
        IN_SIZED,
        IN_UNSIZED,
        IN_CHUNK_SIZE,
        IN_CHUNK,
        IN_CHUNK_END,
        IN_TRAILER
    } part;
    struct buffer line;        /* one that is not yet whole */
    uint64_t left;             /* of the body or the chunk */
    size_t taken, first_field; /* of the head or the trailer: its bytes, and where it starts */
    bool of_requests, is_roomy;
    /* For the owner to set: */
    bool answers_head; /* the reply is to a HEAD request */
    bool paused;       /* parser_feed() stops after the present event */
    /* After bad input: */
    const char *problem;
    unsigned status; /* with which a server refuses it */
};

void parser_init(struct parser *parser, bool of_requests, const struct parser_events *events);
void parser_release(struct parser *parser);
/* Returns how many bytes it took: all, unless it is paused or has a problem. */
size_t parser_feed(struct parser *parser, struct span bytes);
/* The stream has ended, which ends a reply that has no length. */
void parser_finish(struct parser *parser);

#endif
