#include "proxyd/http/rules/requests.h"

#include <ctype.h>

#include "common/base/time.h"

bool rules_bypass(const struct head *request)
{
    return !head_method_is(request, "GET") || request->has_body || head_has(request, "Range") ||
           head_has(request, "If-Match") || head_has(request, "If-Unmodified-Since");
}

/* RFC 9110, 9.2.1, and QUERY. */
bool rules_is_safe(const struct head *request)
{
    static const char *const methods[] = {"GET", "HEAD", "OPTIONS", "TRACE", "QUERY"};
    for (size_t i = 0; i < COUNT_OF(methods); i++)
        if (head_method_is(request, methods[i]))
            return true;
    return false;
}

/* RFC 9111, 4.4. */
bool rules_invalidates(const struct head *request, unsigned status)
{
    return status < 400 && !rules_is_safe(request);
}

/* RFC 9110, 9.2.2. */
bool rules_is_idempotent(const struct head *request)
{
    return rules_is_safe(request) || head_method_is(request, "PUT") ||
           head_method_is(request, "DELETE");
}

/* RFC 9110, 7.6.2. */
int64_t rules_forwards_left(const struct head *request)
{
    int64_t count;
    if ((!head_method_is(request, "OPTIONS") && !head_method_is(request, "TRACE")) ||
        !http_seconds_parse(head_get(request, "Max-Forwards"), &count))
        return -1;
    return count / SECOND;
}

static void add_lower(struct buffer *out, struct span text)
{
    for (size_t i = 0; i < text.length; i++)
        buffer_add_char(out, (char)tolower((unsigned char)text.data[i]));
}

/* Only where the field is known to be a list of words in any letter case: elsewhere a blank or a
 * comma may mean something. */
static void add_value(struct span name, struct span value, bool first, struct buffer *out)
{
    if (!span_among(name, "Accept-Encoding|Accept-Language|Accept-Charset")) {
        buffer_add_char(out, '\r');
        buffer_add(out, value);
        return;
    }
    buffer_add_text(out, first ? "\r" : ""); /* an empty field is not an absent one */
    while (value.length) {
        add_lower(out, span_cut(&value, ','));
        buffer_add_char(out, ',');
    }
}

/* RFC 9111, 4.1. No name or value has a line end in it, so those part them. A field that ends at
 * this hop is one that the origin has not seen. */
void rules_add_selector(struct span vary, const struct head *request, struct buffer *out)
{
    while (vary.length) {
        struct span name = span_cut(&vary, ',');
        add_lower(out, name);
        size_t first = head_search(request, name, 0);
        if (first < request->count && !head_is_hop_by_hop(request, name))
            for (size_t i = first; i < request->count; i = head_search(request, name, i + 1))
                add_value(name, head_field(request, i).value, i == first, out);
        buffer_add_char(out, '\n');
    }
}
