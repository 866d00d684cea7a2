#include "common/http/target.h"

#include <ctype.h>
#include <http_parser.h>

#include "common/base/text.h"

bool target_parse(struct span url, struct target *target, struct error *error)
{
    struct http_parser_url parts;
    http_parser_url_init(&parts);
    if (!span_like(span_first(url, 7), "http://") || url.length > UINT16_MAX ||
        http_parser_parse_url(url.data, url.length, false, &parts) ||
        !(parts.field_set & 1 << UF_HOST) || parts.field_data[UF_HOST].len > HOST_LIMIT ||
        (parts.field_set & 1 << UF_PORT && !parts.port))
        return FAIL(error, "'%s' is no http URL", text_excerpt(url).text);
    if (span_has(span_first(url, parts.field_data[UF_HOST].off), '@'))
        return FAIL(error, "a URL may not hold a user's name");
    size_t start = parts.field_data[UF_HOST].off, end = start;
    while (end < url.length && !span_has(span_of("/?#"), url.data[end]))
        end++;
    struct span rest = span_from(url, end);
    *target = (struct target){{url.data + start, parts.field_data[UF_HOST].len},
                              parts.port ? parts.port : 80,
                              span_cut(&rest, '#')};
    return true;
}

bool target_parse_server(struct span text, struct target *target, struct error *error)
{
    if (span_like(span_first(text, 8), "https://"))
        return FAIL(error, "'%s' needs TLS, which cachebed does not speak",
                    text_excerpt(text).text);
    struct span bare = span_from(text, span_like(span_first(text, 7), "http://") ? 7 : 0);
    char *url = xformat("http://%.*s", SPAN_ARGS(bare));
    bool ok = target_parse(span_of(url), target, error) &&
              (!target->path.length || span_is(target->path, "/"));
    if (ok)
        *target = (struct target){{bare.data + (target->host.data - url - 7), target->host.length},
                                  target->port};
    free(url);
    return ok || FAIL(error, "'%s' is not HOST:PORT", text_excerpt(text).text);
}

void target_add_authority(const struct target *target, struct buffer *out)
{
    bool bracketed = span_has(target->host, ':');
    buffer_add_text(out, bracketed ? "[" : "");
    for (size_t i = 0; i < target->host.length; i++)
        buffer_add_char(out, (char)tolower((unsigned char)target->host.data[i]));
    buffer_add_text(out, bracketed ? "]" : "");
    if (target->port != 80) {
        buffer_add_char(out, ':');
        buffer_add_number(out, target->port);
    }
}

void target_add_path(const struct target *target, struct buffer *out)
{
    if (!span_starts(target->path, "/"))
        buffer_add_char(out, '/');
    buffer_add(out, target->path);
}

void target_add_url(const struct target *target, struct buffer *out)
{
    buffer_add_text(out, "http://");
    target_add_authority(target, out);
    target_add_path(target, out);
}

void url_add_escaped(struct buffer *out, struct span text, bool (*is_plain)(char c))
{
    for (size_t i = 0; i < text.length; i++) {
        if (is_plain(text.data[i]))
            buffer_add_char(out, text.data[i]);
        else
            buffer_format(out, "%%%02X", (unsigned char)text.data[i]);
    }
}

bool url_add_unescaped(struct buffer *out, struct span text)
{
    for (size_t i = 0; i < text.length; i++) {
        char c = text.data[i];
        if (c == '%') {
            if (i + 2 >= text.length || !isxdigit((unsigned char)text.data[i + 1]) ||
                !isxdigit((unsigned char)text.data[i + 2]))
                return false;
            c = (char)strtol((char[]){text.data[i + 1], text.data[i + 2], 0}, NULL, 16);
            i += 2;
        }
        buffer_add_char(out, c);
    }
    return true;
}
