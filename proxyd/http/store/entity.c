#include "proxyd/http/store/entity.h"

#include <http_parser.h>

#include "common/base/clock.h"
#include "proxyd/http/rules/validation.h"

static void destroy(struct blob *blob)
{
    struct entity *entity = entity_of(blob);
    entity_stop_keeping(entity);
    head_release(&entity->head);
    buffer_release(&entity->via);
    buffer_release(&entity->statuses);
    buffer_release(&entity->body);
    buffer_release(&entity->selector);
    free(entity);
}

static struct entity *entity_new(const struct head *like, struct span reason)
{
    struct entity *entity = NEW(struct entity);
    entity->blob = (struct blob){.holders = 1, .destroy = destroy};
    entity->stated_age = -1;
    entity->recency.fetched = NEVER;
    entity->head = (struct head){.first_length = reason.length,
                                 .status = like->status,
                                 .old = like->old,
                                 .has_body = like->has_body,
                                 .length = like->length};
    buffer_reserve(&entity->head.text, buffer_length(&like->text));
    buffer_add(&entity->head.text, reason);
    return entity;
}

static void add_element(struct buffer *out, struct span element)
{
    buffer_add_text(out, buffer_length(out) ? ", " : "");
    buffer_add(out, element);
}

void list_add_elements(struct buffer *out, const struct head *head, const char *name)
{
    struct elements elements = {head, name};
    for (struct span element; elements_next(&elements, &element);)
        add_element(out, element);
}

static void keep_foreign_entries(struct entity *entity, const struct head *reply,
                                 const struct mark *mark)
{
    struct elements via = {reply, "Via"}, statuses = {reply, "Cache-Status"};
    for (struct span element; elements_next(&via, &element);)
        if (!span_contains(element, mark->text))
            add_element(&entity->via, element);
    for (struct span element; elements_next(&statuses, &element);) {
        struct span rest = element, name = span_cut(&rest, ';');
        if (!proxy_number(name) && !span_is(name, "dispatcher"))
            add_element(&entity->statuses, element);
    }
}

/* Without these two the reply would pass for one that any client may have. */
static bool ends_here(const struct head *reply, struct span name)
{
    return head_is_hop_by_hop(reply, name) && !span_among(name, "Cache-Control|Vary");
}

struct entity *entity_from_reply(const struct head *reply, const struct mark *mark, int64_t now)
{
    struct entity *entity = entity_new(reply, head_first(reply));
    for (size_t i = 0; i < reply->count; i++) {
        struct field field = head_field(reply, i);
        if (!ends_here(reply, field.name) && !envelope_is_private(field.name) &&
            !span_among(field.name, "Age|Content-Length|Via|Cache-Status"))
            head_add(&entity->head, field.name, field.value);
    }
    if (!head_has(&entity->head, "Date"))
        head_add(&entity->head, span_of("Date"), span_of(http_date_of(now / SECOND).text));
    keep_foreign_entries(entity, reply, mark);
    entity->stated_age = rules_stated_age(reply);
    return entity;
}

struct entity *entity_updated(const struct entity *stale, const struct entity *update)
{
    struct entity *entity = entity_new(&stale->head, head_first(&stale->head));
    rules_add_updated(&stale->head, &update->head, &entity->head);
    /* Or 304s with ever new fields would grow it past what a peer takes. One Date may be ours. */
    if (entity->head.count > FIELD_LIMIT + 1 ||
        buffer_length(&entity->head.text) > 2 * (size_t)HEAD_LIMIT) {
        blob_drop(&entity->blob);
        return NULL;
    }
    entity->recency = update->recency;
    buffer_add(&entity->via, buffer_span(&update->via));
    buffer_add(&entity->statuses, buffer_span(&update->statuses));
    entity->head.length = stale->size;
    entity->stated_age = MAX(update->stated_age, 0);
    return entity;
}

struct entity *entity_make(unsigned status, const char *const *fields, struct span body)
{
    struct entity *entity =
        entity_new(&(struct head){.status = status, .has_body = true, .length = body.length},
                   span_of(http_status_str(status)));
    head_add(&entity->head, span_of("Date"), span_of(http_date_of(clock_wall() / SECOND).text));
    for (; *fields; fields += 2)
        head_add(&entity->head, span_of(fields[0]), span_of(fields[1]));
    entity_add(entity, body);
    return entity;
}

void entity_keep(struct entity *entity, uint64_t *account)
{
    entity->account = account;
    if (entity->head.has_body && entity->head.length != NO_LENGTH)
        buffer_reserve(&entity->body, entity->head.length);
}

void entity_stop_keeping(struct entity *entity)
{
    if (entity->account)
        *entity->account -= entity->size;
    entity->account = NULL;
}

void entity_add(struct entity *entity, struct span bytes)
{
    buffer_add(&entity->body, bytes);
    entity->size += bytes.length;
    if (entity->account)
        *entity->account += bytes.length;
}

void entity_seal(struct entity *entity)
{
    struct buffer *body = &entity->body;
    if (entity->account && body->capacity > body->end + 128) {
        body->capacity = body->end + 1;
        body->data = xrealloc(body->data, body->capacity);
    }
    if (entity->head.has_body)
        entity->head.length = entity->size;
    entity->blob.bytes = buffer_span(body);
}
