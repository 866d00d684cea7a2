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

void head_add(struct head *head, struct span name, struct span value)
{
    if (head->count == head->room)
        EXTEND(head->places, head->room, head->room + 8);
    struct field_place *place = &head->places[head->count++];
    place->name = (uint32_t)head->text.end;
    buffer_add(&head->text, name);
    buffer_add(&head->text, span_of(": "));
    place->value = (uint32_t)head->text.end;
    buffer_add(&head->text, value);
    buffer_add(&head->text, span_of("\r\n"));
    place->end = (uint32_t)head->text.end;
}

void head_extend(struct head *head, struct span more)
{
    head->text.end -= 2;
    buffer_add_char(&head->text, ' ');
    buffer_add(&head->text, more);
    buffer_add(&head->text, span_of("\r\n"));
    head->places[head->count - 1].end = (uint32_t)head->text.end;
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

/* Takes one of `names` off the front of *text, and returns its index, or -1. */
static int take_name(struct span *text, const char *names)
{
    struct span rest = span_of(names);
    for (int index = 0; rest.length; index++) {
        struct span name = span_cut(&rest, '|');
        if (span_same(span_first(*text, name.length), name)) {
            *text = span_from(*text, name.length);
            return index;
        }
    }
    return -1;
}

/* In `form`, d, y, h, m and s each stand for one digit, and _ for a blank or a digit of the day.
 * b is a month's name, and a and A are a day's, short and long. */
static bool match_date(struct span text, const char *form, struct tm *parts)
{
    static const char digits[] = "_dyhms";
    int *const numbers[] = {&parts->tm_mday, &parts->tm_mday, &parts->tm_year,
                            &parts->tm_hour, &parts->tm_min,  &parts->tm_sec};
    *parts = (struct tm){0};
    for (; *form && text.length; form++) {
        const char *digit = strchr(digits, *form);
        if (*form == 'b') {
            parts->tm_mon = take_name(&text, "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec");
        } else if (*form == 'a') {
            parts->tm_wday = take_name(&text, "Mon|Tue|Wed|Thu|Fri|Sat|Sun");
        } else if (*form == 'A') {
            parts->tm_wday =
                take_name(&text, "Monday|Tuesday|Wednesday|Thursday|Friday|Saturday|Sunday");
        } else if (digit && is_digit(text.data[0])) {
            *numbers[digit - digits] = *numbers[digit - digits] * 10 + (text.data[0] - '0');
            text = span_from(text, 1);
        } else if (*form == '_' ? text.data[0] == ' '
                                : !digit && strncasecmp(text.data, form, 1) == 0) {
            text = span_from(text, 1);
        } else {
            return false;
        }
    }
    return !*form && !text.length && parts->tm_mon >= 0 && parts->tm_wday >= 0;
}

/* The latest year with these two last digits that is at most 50 years ahead. */
static int whole_year(int digits)
{
    time_t now = time(NULL);
    struct tm today = {0};
    gmtime_r(&now, &today);
    int latest = 1900 + today.tm_year + 50;
    return latest - (latest - digits) % 100;
}

bool http_date_parse(struct span text, int64_t *seconds)
{
    struct tm parts;
    if (!match_date(text, "a, dd b yyyy hh:mm:ss GMT", &parts) &&
        !match_date(text, "a b _d hh:mm:ss yyyy", &parts)) {
        if (!match_date(text, "A, dd-b-yy hh:mm:ss GMT", &parts))
            return false;
        parts.tm_year = whole_year(parts.tm_year);
    }
    struct tm day = {
        .tm_year = parts.tm_year - 1900, .tm_mon = parts.tm_mon, .tm_mday = parts.tm_mday};
    *seconds = timegm(&day) + parts.tm_hour * 3600 + parts.tm_min * 60 + parts.tm_sec;
    /* timegm() has moved a day that the month lacks into another. */
    return day.tm_mon == parts.tm_mon && parts.tm_hour < 24 && parts.tm_min < 60 &&
           parts.tm_sec <= 60;
}

/* The programs never call setlocale(), so the names of days and months are HTTP's. */
struct http_date http_date_of(int64_t seconds)
{
    struct http_date date = {""};
    time_t time = (time_t)seconds;
    struct tm parts;
    if (gmtime_r(&time, &parts))
        strftime(date.text, sizeof date.text, "%a, %d %b %Y %H:%M:%S GMT", &parts);
    return date;
}
