/* HTTP/1.x messages from a stream of bytes, by way of http-parser. It adds the refusals that a
 * proxy needs, where two readers could disagree on where a message ends. */
#ifndef CACHEBED_HTTP_PARSER_H
#define CACHEBED_HTTP_PARSER_H
#include <http_parser.h>

#include "common/http/head.h"

struct parser;

struct parser_events {
    void (*on_head)(struct parser *parser);
    void (*on_body)(struct parser *parser, struct span bytes);
    void (*on_end)(struct parser *parser); /* the head now has the trailer's fields too */
};

struct parser {
    http_parser machine;
    const struct parser_events *events;
    struct head head;
    enum { BETWEEN_MESSAGES, IN_HEAD, IN_BODY } stage;
    enum { IN_NOTHING, IN_NAME, IN_VALUE } part;
    /* For the owner to set: */
    bool answers_head; /* the reply is to a HEAD request */
    bool paused;       /* parser_feed() stops after the present event */
    /* After bad input: */
    const char *problem;
    unsigned status; /* with which a server refuses it */
};

void parser_init(struct parser *parser, bool of_requests, const struct parser_events *events);
/* Returns how many bytes it took: all, unless it is paused or has a problem. */
size_t parser_feed(struct parser *parser, struct span bytes);
/* The stream has ended, which ends a reply that has no length. */
void parser_finish(struct parser *parser);

#endif
