#include "common/http/head.h"

#include "common/base/time.h"

#include <time.h>

void head_clear(struct head *head)
{
    *head = (struct head){head->text, head->places, .room = head->room, .length = NO_LENGTH};
    buffer_clear(&head->text);
}

void head_release(struct head *head)
{
    buffer_release(&head->text);
    free(head->places);
    *head = (struct head){0};
}

struct field_place *head_open_field(struct head *head)
{
    if (head->count == head->room)
        EXTEND(head->places, head->room, head->room + 8);
    struct field_place *place = &head->places[head->count++];
    *place = (struct field_place){.name = (uint32_t)head->text.end};
    return place;
}

void head_add(struct head *head, struct span name, struct span value)
{
    struct field_place *place = head_open_field(head);
    buffer_add(&head->text, name);
    buffer_add(&head->text, span_of(": "));
    place->value = (uint32_t)head->text.end;
    buffer_add(&head->text, value);
    buffer_add(&head->text, span_of("\r\n"));
    place->end = (uint32_t)head->text.end;
}

size_t head_search(const struct head *head, struct span name, size_t start)
{
    for (; start < head->count; start++) {
        const struct field_place *place = &head->places[start];
        if (place->value - place->name - 2 == name.length &&
            span_same((struct span){head->text.data + place->name, name.length}, name))
            return start;
    }
    return head->count;
}

struct span head_get(const struct head *head, const char *name)
{
    size_t index = head_search(head, span_of(name), 0);
    return index < head->count ? head_field(head, index).value : (struct span){0};
}

/* A comma inside quotes parts nothing. */
static struct span cut_element(struct span *rest)
{
    size_t end = 0;
    for (bool quoted = false; end < rest->length && (quoted || rest->data[end] != ','); end++) {
        if (rest->data[end] == '"')
            quoted = !quoted;
        else if (quoted && rest->data[end] == '\\' && end + 1 < rest->length)
            end++;
    }
    struct span element = span_trim(span_first(*rest, end));
    *rest = span_from(*rest, MIN(end + 1, rest->length));
    return element;
}

bool elements_next(struct elements *elements, struct span *element)
{
    for (;;) {
        while (elements->rest.length)
            if ((*element = cut_element(&elements->rest)).length)
                return true;
        size_t index = head_search(elements->head, span_of(elements->name), elements->next);
        if (index == elements->head->count)
            return false;
        elements->rest = head_field(elements->head, index).value;
        elements->next = index + 1;
    }
}

bool head_is_hop_by_hop(const struct head *head, struct span name)
{
    static const char *const always[] = {"Connection",
                                         "Keep-Alive",
                                         "Proxy-Connection",
                                         "Transfer-Encoding",
                                         "TE",
                                         "Trailer",
                                         "Upgrade",
                                         "Proxy-Authenticate",
                                         "Proxy-Authorization",
                                         "Proxy-Authentication-Info"};
    for (size_t i = 0; i < COUNT_OF(always); i++)
        if (span_like(name, always[i]))
            return true;
    struct elements named = {head, "Connection"};
    for (struct span element; elements_next(&named, &element);)
        if (span_same(element, name))
            return true;
    return false;
}

bool http_seconds_parse(struct span text, int64_t *duration)
{
    int64_t seconds = 0;
    for (size_t i = 0; i < text.length; i++) {
        if (!is_digit(text.data[i]))
            return false;
        seconds = MIN(seconds * 10 + (text.data[i] - '0'), INT64_C(1) << 31);
    }
    *duration = seconds * SECOND;
    return text.length > 0;
}

/* The programs never call setlocale(), so the names of days and months are HTTP's. */
static const char *const date_forms[] = {"%a, %d %b %Y %H:%M:%S GMT", "%A, %d-%b-%y %H:%M:%S GMT",
                                         "%a %b %d %H:%M:%S %Y"};

bool http_date_parse(struct span text, int64_t *seconds)
{
    char plain[48] = "";
    if (!text.length || text.length >= sizeof plain)
        return false;
    memcpy(plain, text.data, text.length);
    for (size_t i = 0; i < COUNT_OF(date_forms); i++) {
        struct tm parts = {0};
        const char *end = strptime(plain, date_forms[i], &parts);
        if (end && !*end) {
            *seconds = timegm(&parts);
            return true;
        }
    }
    return false;
}

struct http_date http_date_of(int64_t seconds)
{
    struct http_date date = {""};
    time_t time = (time_t)seconds;
    struct tm parts;
    if (gmtime_r(&time, &parts))
        strftime(date.text, sizeof date.text, date_forms[0], &parts);
    return date;
}
