/* The head of an HTTP request or reply. */
#ifndef CACHEBED_HTTP_HEAD_H
#define CACHEBED_HTTP_HEAD_H
#include "common/base/buffer.h"

enum { HEAD_LIMIT = 64 << 10, FIELD_LIMIT = 256 };

#define NO_LENGTH UINT64_MAX

struct field {
    struct span name, value;
    struct span line; /* as it is sent, with its line end */
};

/* All zeros is an empty head. Spans into it last until the next addition. */
struct head {
    /* The target or the reason, then the fields as they are sent. */
    struct buffer text;
    struct field_place {
        uint32_t name, value, end;
    } * places;
    size_t count, room, first_length;
    const char *method;
    unsigned status;
    bool old; /* HTTP/1.0 */
    bool keeps_alive, has_body;
    uint64_t length; /* Content-Length, or NO_LENGTH */
};

void head_clear(struct head *head);
void head_release(struct head *head);
/* Starts a field at the end of the text. */
struct field_place *head_open_field(struct head *head);
void head_add(struct head *head, struct span name, struct span value);

/* A request's target, or a reply's reason. */
static inline struct span head_first(const struct head *head)
{
    return span_first(buffer_span(&head->text), head->first_length);
}

static inline struct span head_lines(const struct head *head)
{
    return span_from(buffer_span(&head->text), head->first_length);
}

static inline struct field head_field(const struct head *head, size_t index)
{
    const struct field_place *place = &head->places[index];
    const char *text = buffer_span(&head->text).data;
    return (struct field){
        {text + place->name, place->value - place->name - 2},
        span_trim((struct span){text + place->value, place->end - place->value - 2}),
        {text + place->name, place->end - place->name}};
}

/* The index of the first field of that name from `start` on, or head->count. */
size_t head_search(const struct head *head, struct span name, size_t start);
/* The first such field's value. Its data is NULL if there is none. */
struct span head_get(const struct head *head, const char *name);

static inline bool head_has(const struct head *head, const char *name)
{
    return head_search(head, span_of(name), 0) < head->count;
}

/* Walks the comma list that all fields of one name make together. Start with {head, name}. */
struct elements {
    const struct head *head;
    const char *name;
    size_t next;
    struct span rest;
};
bool elements_next(struct elements *elements, struct span *element);

/* Whether the field ends at the next hop: by its kind, or because Connection names it. */
bool head_is_hop_by_hop(const struct head *head, struct span name);

/* A count of seconds, as microseconds. Any beyond 2^31 seconds counts as that. */
bool http_seconds_parse(struct span text, int64_t *duration);
/* Dates are whole seconds since 1970. */
bool http_date_parse(struct span text, int64_t *seconds);
struct http_date {
    char text[40];
};
struct http_date http_date_of(int64_t seconds);

#endif
