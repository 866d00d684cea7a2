#include "common/settings/ini.h"

#include <ctype.h>
#include <errno.h>
#include <ini.h>
#include <stdio.h>

#include "common/base/text.h"

struct reading {
    struct span rest;
    struct span line, value;
    int number;
    const char *path;
    ini_entry_fn *entry;
    void *context;
    struct error *error;
    bool failed;
};

static size_t length_before(struct span text, const char *stops)
{
    size_t length = 0;
    while (length < text.length && !strchr(stops, text.data[length]))
        length++;
    return length;
}

/* Text pasted from a page brings no-break spaces. */
static struct span trim(struct span text)
{
    for (size_t before = 0; before != text.length;) {
        before = text.length;
        text = span_trim(text);
        if (span_starts(text, "\xc2\xa0"))
            text = span_from(text, 2);
        if (text.length >= 2 && span_is(span_from(text, text.length - 2), "\xc2\xa0"))
            text.length -= 2;
    }
    return text;
}

/* inih cuts lines at 200 bytes and takes an indented one for a continuation. A host list is longer
 * and people indent, so inih gets each line trimmed and without its value, which waits here. */
static char *next_line(char *out, int size, void *stream)
{
    struct reading *reading = stream;
    if (!reading->rest.length || reading->failed)
        return NULL;
    size_t length = length_before(reading->rest, "\r\n");
    reading->line = trim(span_first(reading->rest, length));
    reading->rest = span_from(reading->rest, length);
    size_t ending = span_starts(reading->rest, "\r\n") ? 2 : MIN(1, reading->rest.length);
    reading->rest = span_from(reading->rest, ending);
    reading->number++;

    struct span head = reading->line;
    if (!span_starts(head, "["))
        head = span_first(head, length_before(head, "=:") + 1);
    reading->value = trim(span_from(reading->line, head.length));
    snprintf(out, (size_t)size, "%.*s\n", SPAN_ARGS(span_first(head, (size_t)size - 3)));
    return out;
}

static bool starts_comment(struct span text)
{
    return span_starts(text, ";") || span_starts(text, "#");
}

/* Takes a value that is quoted as a whole. Double quotes know \", \\ and \n. */
static bool unquote(struct span text, struct buffer *out)
{
    if (!span_starts(text, "\"") && !span_starts(text, "'"))
        return false;
    char quote = text.data[0];
    for (size_t i = 1; i < text.length; i++) {
        char c = text.data[i];
        if (c == quote) {
            struct span after = trim(span_from(text, i + 1));
            return !after.length || starts_comment(after);
        }
        if (c == '\\' && quote == '"' && i + 1 < text.length && strchr("\"\\n", text.data[i + 1]))
            c = (char)(text.data[++i] == 'n' ? '\n' : text.data[i]);
        buffer_add_char(out, c);
    }
    return false;
}

static void read_value(struct span text, struct buffer *out)
{
    if (unquote(text, out))
        return;
    buffer_clear(out);
    size_t end = 0;
    while (end < text.length &&
           !((!end || is_blank(text.data[end - 1])) && starts_comment(span_from(text, end))))
        end++;
    buffer_add(out, trim(span_first(text, end)));
}

void ini_add_value(struct buffer *out, const char *value)
{
    if (!strpbrk(value, ";#\"'\n") && trim(span_of(value)).length == strlen(value)) {
        buffer_add(out, span_of(value));
        return;
    }
    buffer_add_char(out, '"');
    for (; *value; value++) {
        if (strchr("\"\\\n", *value))
            buffer_add_char(out, '\\');
        buffer_add_char(out, (char)(*value == '\n' ? 'n' : *value));
    }
    buffer_add_char(out, '"');
}

static int on_entry(void *user, const char *section, const char *name, const char *unused)
{
    struct reading *reading = user;
    struct span prefix = trim(span_of(section));
    char *key = xformat("%.*s%s%.*s", SPAN_ARGS(prefix), prefix.length ? "." : "",
                        SPAN_ARGS(trim(span_of(name))));
    for (char *c = key; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    char *place = xformat("%s:%d", reading->path, reading->number);
    struct buffer value = {0};
    read_value(reading->value, &value);
    reading->failed =
        !reading->entry(reading->context, key, buffer_text(&value), place, reading->error);
    buffer_release(&value);
    free(place);
    free(key);
    return 1;
}

static int ignore_entry(void *user, const char *section, const char *name, const char *value)
{
    return 1;
}

static bool parse(struct span text, struct reading start)
{
    if (span_has(text, '\0'))
        return FAIL(start.error, "%s: this is not a text file; a trace goes after --trace",
                    start.path);
    /* Syntax first: after a broken section header, every key would look unknown. */
    start.rest = text;
    struct reading reading = start;
    int bad_line = ini_parse_stream(next_line, &reading, ignore_entry, NULL);
    reading = start;
    if (!bad_line) {
        ini_parse_stream(next_line, &reading, on_entry, &reading);
        return !reading.failed;
    }
    for (char line[8]; reading.number < bad_line && next_line(line, sizeof line, &reading);)
        ;
    return FAIL(start.error, "%s:%d: expected [section], key = value or a ; comment, not '%s'",
                start.path, bad_line, text_excerpt(reading.line).text);
}

bool ini_read(struct span bytes, const char *path, ini_entry_fn *entry, void *context,
              struct error *error)
{
    struct buffer text = {0};
    text_decode(&text, bytes);
    bool ok =
        parse(buffer_span(&text),
              (struct reading){.path = path, .entry = entry, .context = context, .error = error});
    buffer_release(&text);
    return ok;
}

bool ini_read_file(const char *path, ini_entry_fn *entry, void *context, struct error *error)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return FAIL(error, "%s: %s", path, strerror(errno));
    char *bytes = xmalloc(INI_FILE_LIMIT + 1);
    size_t length = fread(bytes, 1, INI_FILE_LIMIT + 1, file);
    bool ok;
    if (ferror(file))
        ok = FAIL(error, "%s: %s", path, strerror(errno));
    else if (length > INI_FILE_LIMIT)
        ok = FAIL(error, "%s: an experiment file is at most 1 MiB; a trace goes after --trace",
                  path);
    else
        ok = ini_read((struct span){bytes, length}, path, entry, context, error);
    free(bytes);
    fclose(file);
    return ok;
}
