#include "coordinator/launch/hostlist.h"

#include <inttypes.h>

#include "common/base/text.h"
#include "coordinator/system/child.h"
#include "coordinator/system/files.h"

enum { NAME_LIMIT = 512 };

/* No more than a host name, user@host or an address needs. ssh may put a name into the user's
 * ProxyCommand, which a shell reads, so quoting it here would not be enough. */
static bool is_plain_name(struct span name)
{
    for (size_t i = 0; i < name.length; i++) {
        char c = name.data[i];
        if (!is_letter(c) && !is_digit(c) && !span_has(span_of("._-:@"), c))
            return false;
        if (c == '-' && (!i || name.data[i - 1] == '@'))
            return false;
    }
    return name.length > 0;
}

/* Up to the next comma that is in no brackets. */
static struct span cut_item(struct span *rest)
{
    size_t length = 0;
    for (bool inside = false; length < rest->length && (inside || rest->data[length] != ',');
         length++)
        inside = rest->data[length] == '[' || (inside && rest->data[length] != ']');
    struct span item = span_first(*rest, length);
    *rest = span_from(*rest, MIN(length + 1, rest->length));
    return span_trim(item);
}

static bool not_a_host(struct span item, struct error *error)
{
    return FAIL(error,
                "'%s' is not HOST or HOST=ADDRESS: each has only letters, digits and . _ - : @, "
                "or a range such as [1-4,07], and starts with no dash",
                text_excerpt(item).text);
}

/* Replaces each name by one for each number of a range such as "1-3,07". A number is as wide as the
 * first of its range is written. */
static bool multiply(struct command *names, struct span ranges, struct error *error)
{
    struct command longer = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < names->count; i++) {
        struct span rest = ranges;
        do {
            struct span range = span_cut(&rest, ','), to = range, from = span_cut(&to, '-');
            uint64_t first = 0, last = 0;
            ok = (span_to_u64(from, &first) &&
                  span_to_u64(span_has(range, '-') ? span_trim(to) : from, &last) &&
                  first <= last) ||
                 FAIL(error, "[%s] is no range such as [1-4,07]", text_excerpt(ranges).text);
            ok = ok && (last - first < HOSTLIST_LIMIT - longer.count ||
                        FAIL(error, "it has more than %d hosts", HOSTLIST_LIMIT));
            for (uint64_t number = first; ok && number <= last; number++)
                command_add(&longer, "%s%0*" PRIu64, names->words[i], (int)from.length, number);
        } while (ok && rest.length);
    }
    command_release(names);
    *names = longer;
    return ok;
}

static void lengthen(struct command *names, struct span text)
{
    for (size_t i = 0; i < names->count; i++) {
        char *longer = xformat("%s%.*s", names->words[i], SPAN_ARGS(text));
        free(names->words[i]);
        names->words[i] = longer;
    }
}

/* Brackets round a whole name or address are no range, unless it could be nothing else. */
static bool expand(struct span pattern, struct span item, struct command *names,
                   struct error *error)
{
    if (span_starts(pattern, "[") && pattern.data[pattern.length - 1] == ']' &&
        is_plain_name(span_first(span_from(pattern, 1), pattern.length - 2)))
        pattern = span_first(span_from(pattern, 1), pattern.length - 2);
    if (pattern.length > NAME_LIMIT || span_has(pattern, '\0'))
        return not_a_host(item, error);
    command_add(names, "%s", "");
    while (pattern.length) {
        const char *open = memchr(pattern.data, '[', pattern.length);
        size_t plain = open ? (size_t)(open - pattern.data) : pattern.length;
        lengthen(names, span_first(pattern, plain));
        pattern = span_from(pattern, plain + (open != NULL));
        if (open && !span_has(pattern, ']'))
            return not_a_host(item, error);
        if (open && !multiply(names, span_cut(&pattern, ']'), error))
            return false;
    }
    for (size_t i = 0; i < names->count; i++)
        if (!is_plain_name(span_of(names->words[i])))
            return not_a_host(item, error);
    return true;
}

static bool add_item(struct hostlist *list, struct span item, struct error *error)
{
    struct command names = {0}, addresses = {0};
    struct span address = item, name = span_cut(&address, '=');
    bool ok = expand(name, item, &names, error) &&
              (!span_has(item, '=') || expand(span_trim(address), item, &addresses, error));
    if (ok && addresses.count && addresses.count != names.count)
        ok = FAIL(error, "'%s' needs an address for each host, and has %zu for %zu",
                  text_excerpt(item).text, addresses.count, names.count);
    if (ok && list->count + names.count > HOSTLIST_LIMIT)
        ok = FAIL(error, "it has more than %d hosts", HOSTLIST_LIMIT);
    for (size_t i = 0; ok && i < names.count; i++)
        *APPEND(list->items, list->count) = (struct listed_host){
            xstrdup(names.words[i]), addresses.count ? xstrdup(addresses.words[i]) : NULL};
    command_release(&names);
    command_release(&addresses);
    return ok;
}

static void add_to_text(struct buffer *out, struct span item)
{
    if (buffer_length(out))
        buffer_add_char(out, ',');
    buffer_add(out, item);
}

static bool inline_lines(const char *path, struct span text, struct buffer *out,
                         struct error *error)
{
    struct hostlist tried = {0};
    bool ok = true;
    for (size_t number = 1; ok && text.length; number++) {
        size_t length = 0;
        while (length < text.length && text.data[length] != '\n' && text.data[length] != '\r')
            length++;
        struct span line = span_first(text, length);
        text = span_from(text, length);
        text = span_from(text, span_starts(text, "\r\n") ? 2 : text.length > 0);
        for (line = span_cut(&line, '#'); ok && line.length;) {
            struct span item = cut_item(&line);
            ok = (span_starts(item, "@") ? FAIL(error, "one file cannot name another")
                                         : add_item(&tried, item, error)) ||
                 FAIL_AT(error, "%s:%zu", path, number);
            add_to_text(out, item);
        }
    }
    ok = ok && (tried.count || FAIL(error, "%s lists no host", path));
    hostlist_release(&tried);
    return ok;
}

static bool inline_file(const char *path, struct buffer *out, struct error *error)
{
    struct buffer bytes = {0}, decoded = {0};
    bool ok = file_read(path, &bytes, error);
    size_t mark;
    enum encoding encoding = text_encoding(buffer_span(&bytes), &mark);
    struct span text = span_from(buffer_span(&bytes), mark);
    if (encoding != ENCODING_BYTES) {
        text_add_utf16(&decoded, text, encoding);
        text = buffer_span(&decoded);
    }
    ok = ok && inline_lines(path, text, out, error);
    buffer_release(&bytes);
    buffer_release(&decoded);
    return ok;
}

bool hostlist_inline(struct span text, struct buffer *out, struct error *error)
{
    bool ok = true;
    while (ok && text.length) {
        struct span item = cut_item(&text);
        if (!span_starts(item, "@")) {
            ok = item.length || not_a_host(item, error);
            add_to_text(out, item);
            continue;
        }
        char *path = xstrndup(item.data + 1, item.length - 1);
        ok = inline_file(path, out, error);
        free(path);
    }
    return ok;
}

bool hostlist_parse(struct hostlist *list, struct span text, struct error *error)
{
    struct buffer whole = {0};
    bool ok = hostlist_inline(text, &whole, error);
    for (struct span rest = buffer_span(&whole); ok && rest.length;)
        ok = add_item(list, cut_item(&rest), error);
    buffer_release(&whole);
    return ok;
}

void hostlist_release(struct hostlist *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free(list->items[i].name);
        free(list->items[i].address);
    }
    free(list->items);
    *list = (struct hostlist){0};
}
