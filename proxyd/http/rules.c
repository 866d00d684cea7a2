#include "proxyd/http/rules.h"

#define DAY (86400 * SECOND)

/* A time that cannot be read counts as 0, and of two the smaller: both err towards the origin. */
static void read_time(struct span value, int64_t *time)
{
    if (value.length >= 2 && value.data[0] == '"' && value.data[value.length - 1] == '"')
        value = span_first(span_from(value, 1), value.length - 2);
    int64_t read;
    if (!http_seconds_parse(value, &read))
        read = 0;
    *time = *time < 0 ? read : MIN(*time, read);
}

/* With a list of fields, no-cache and private count as if they had none, as 5.2.2 allows. */
static void read_directive(struct span value, struct directives *directives)
{
    struct span name = span_cut(&value, '=');
    if (span_like(name, "max-age"))
        read_time(value, &directives->max_age);
    else if (span_like(name, "s-maxage"))
        read_time(value, &directives->s_maxage);
    else if (span_like(name, "min-fresh"))
        read_time(value, &directives->min_fresh);
    else if (span_like(name, "max-stale"))
        read_time(value.length ? value : span_of("2147483648"), &directives->max_stale);
    directives->no_store |= span_like(name, "no-store");
    directives->no_cache |= span_like(name, "no-cache");
    directives->is_private |= span_like(name, "private");
    directives->is_public |= span_like(name, "public");
    directives->must_revalidate |= span_among(name, "must-revalidate|proxy-revalidate");
    directives->only_if_cached |= span_like(name, "only-if-cached");
}

static bool list_has(const struct head *head, const char *name, const char *wanted)
{
    struct elements elements = {head, name};
    for (struct span element; elements_next(&elements, &element);)
        if (span_like(element, wanted))
            return true;
    return false;
}

struct directives directives_of(const struct head *head)
{
    struct directives directives = {-1, -1, -1, -1};
    struct elements elements = {head, "Cache-Control"};
    for (struct span element; elements_next(&elements, &element);)
        read_directive(element, &directives);
    if (!elements.next)
        directives.no_cache = list_has(head, "Pragma", "no-cache");
    return directives;
}

static bool date_of(const struct head *head, const char *name, int64_t *seconds)
{
    return http_date_parse(head_get(head, name), seconds);
}

/* RFC 9110, 15.1, less 206: ranges are not stored. */
static bool is_cacheable_by_default(unsigned status)
{
    static const unsigned statuses[] = {200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501};
    for (size_t i = 0; i < COUNT_OF(statuses); i++)
        if (status == statuses[i])
            return true;
    return false;
}

static bool states_lifetime(const struct entity *entity)
{
    return entity->directives.s_maxage >= 0 || entity->directives.max_age >= 0 ||
           head_has(&entity->head, "Expires");
}

/* 4.2.1 and 4.2.2. */
static int64_t lifetime_of(const struct entity *entity, int64_t date, double heuristic)
{
    const struct directives *directives = &entity->directives;
    int64_t other;
    if (directives->no_cache)
        return 0;
    if (directives->s_maxage >= 0 || directives->max_age >= 0)
        return directives->s_maxage >= 0 ? directives->s_maxage : directives->max_age;
    if (head_has(&entity->head, "Expires"))
        return date_of(&entity->head, "Expires", &other) ? MAX(0, other - date) * SECOND : 0;
    if (!date_of(&entity->head, "Last-Modified", &other) || other > date)
        return 0;
    return MIN(DAY, (int64_t)((double)(date - other) * heuristic) * SECOND);
}

/* 4.2.3. A date has whole seconds, so it is held against whole seconds. */
void rules_judge(struct entity *entity, int64_t asked, int64_t now, double heuristic)
{
    int64_t date;
    if (!date_of(&entity->head, "Date", &date))
        date = now / SECOND;
    int64_t apparent = (now / SECOND - date) * SECOND;
    int64_t corrected = MAX(0, entity->stated_age) + MAX(0, now - asked);
    entity->directives = directives_of(&entity->head);
    entity->received = now;
    entity->born = now - MAX(apparent, corrected);
    entity->lifetime = lifetime_of(entity, date, heuristic);
}

/* 3.5. It holds both ways here: a client with credentials gets no copy made for one without. */
bool rules_may_share(const struct entity *entity, const struct head *request)
{
    const struct directives *directives = &entity->directives;
    return directives->is_public || directives->s_maxage >= 0 ||
           !head_has(request, "Authorization") ||
           list_has(&entity->head, "Cache-Control", "must-revalidate");
}

/* Section 3. A cookie is meant for one client, so its reply is not stored, though the RFC would. */
bool rules_may_store(const struct entity *entity, const struct head *request)
{
    const struct head *head = &entity->head;
    const struct directives *directives = &entity->directives;
    if (head->status == 206 || head->status == 304 || directives->no_store ||
        directives->is_private || directives_of(request).no_store ||
        !rules_may_share(entity, request) || head_has(head, "Set-Cookie") ||
        list_has(head, "Vary", "*"))
        return false;
    if (!states_lifetime(entity) && !directives->is_public &&
        !is_cacheable_by_default(head->status))
        return false;
    return entity->born + entity->lifetime > entity->received || rules_can_validate(entity);
}

bool rules_fresh_enough(const struct entity *entity, const struct directives *asked, int64_t now)
{
    const struct directives *own = &entity->directives;
    int64_t age = now - entity->born, left = entity->lifetime - age;
    if ((asked->max_age >= 0 && age >= asked->max_age) ||
        (asked->min_fresh >= 0 && left < asked->min_fresh))
        return false;
    bool never_stale = own->no_cache || own->must_revalidate || own->s_maxage >= 0;
    return left > 0 || (!never_stale && -left < asked->max_stale);
}

/* The weak comparison of RFC 9110, 8.8.3.2. */
static bool same_tag(struct span a, struct span b)
{
    a = span_from(a, span_starts(a, "W/") ? 2 : 0);
    b = span_from(b, span_starts(b, "W/") ? 2 : 0);
    return a.length && a.length == b.length && memcmp(a.data, b.data, a.length) == 0;
}

/* 4.3.2. */
bool rules_not_modified(const struct entity *entity, const struct head *request)
{
    const struct head *head = &entity->head;
    if (head->status / 100 != 2)
        return false;
    struct elements tags = {request, "If-None-Match"};
    for (struct span tag; elements_next(&tags, &tag);)
        if (span_is(tag, "*") || same_tag(tag, head_get(head, "ETag")))
            return true;
    int64_t since, modified;
    return !tags.next && date_of(request, "If-Modified-Since", &since) &&
           date_of(head, head_has(head, "Last-Modified") ? "Last-Modified" : "Date", &modified) &&
           modified <= since;
}

bool rules_bypass(const struct head *request)
{
    return strcmp(request->method, "GET") != 0 || request->has_body || head_has(request, "Range") ||
           head_has(request, "If-Match") || head_has(request, "If-Unmodified-Since");
}

/* 4.4. */
bool rules_invalidates(const char *method, unsigned status)
{
    return status < 400 && !span_among(span_of(method), "GET|HEAD|OPTIONS|TRACE");
}

bool rules_can_validate(const struct entity *entity)
{
    return head_has(&entity->head, "ETag") || head_has(&entity->head, "Last-Modified");
}

void rules_add_conditions(const struct entity *entity, struct buffer *out)
{
    struct span tag = head_get(&entity->head, "ETag");
    struct span modified = head_get(&entity->head, "Last-Modified");
    if (tag.length)
        buffer_format(out, "If-None-Match: %.*s\r\n", SPAN_ARGS(tag));
    if (modified.length)
        buffer_format(out, "If-Modified-Since: %.*s\r\n", SPAN_ARGS(modified));
}

/* 4.3.4. */
bool rules_confirms(const struct head *reply, const struct entity *entity)
{
    struct span tag = head_get(reply, "ETag"), own = head_get(&entity->head, "ETag");
    return !tag.length || !own.length || same_tag(tag, own);
}
