#include "loadgen/trace/input/wrappers.h"

#include "loadgen/trace/field/json_scan.h"
#include "loadgen/trace/format.h"
#include "loadgen/trace/input/lines.h"

enum { SAMPLE_LINES = 200, DOCKER_PIECE = 16000, MOST_COPIES = 1000000 };

struct unwrapped {
    struct span line;
    struct buffer *room;
    bool unfinished;
    uint64_t copies;
};

struct wrapper {
    const char *name;
    bool (*remove)(struct span line, struct unwrapped *inside);
};

/* In `shape`, 9 is any digit. */
static bool has_shape(struct span text, const char *shape)
{
    size_t i = 0;
    for (; shape[i] && i < text.length; i++)
        if (shape[i] == '9' ? !is_digit(text.data[i]) : (text.data[i] | 0x20) != (shape[i] | 0x20))
            return false;
    return !shape[i];
}

static bool take_stamp(struct span *rest)
{
    struct span word = span_word(rest);
    for (size_t i = 19; i < word.length; i++)
        if (!is_digit(word.data[i]) && !span_has(span_of(".:+-Zz"), word.data[i]))
            return false;
    return has_shape(word, "9999-99-99T99:99:99");
}

static struct span after_blank(struct span rest)
{
    return span_from(rest, span_starts(rest, " "));
}

static bool take_priority(struct span *rest)
{
    struct span after = *rest;
    uint64_t number;
    if (!span_starts(after, "<") || !span_to_u64(span_from(span_cut(&after, '>'), 1), &number))
        return false;
    *rest = after;
    return true;
}

/* RFC 5424: <priority>1 time host program process message-id [data]... message */
static bool remove_new_syslog(struct span line, struct unwrapped *inside)
{
    if (!take_priority(&line) || !span_is(span_word(&line), "1"))
        return false;
    for (int i = 0; i < 5; i++)
        span_word(&line);
    line = after_blank(line);
    size_t end = span_starts(line, "-");
    while (span_starts(span_from(line, end), "[")) {
        while (end < line.length && line.data[end] != ']')
            end += line.data[end] == '\\' ? 2 : 1;
        if (end++ >= line.length)
            return false;
    }
    inside->line = line_tidy(after_blank(span_from(line, end)));
    return end > 0;
}

/* rsyslog's "message repeated 3 times: [ text]" */
static void take_copies(struct unwrapped *inside)
{
    struct span rest = inside->line;
    uint64_t count;
    if (!span_starts(rest, "message repeated ") || rest.data[rest.length - 1] != ']')
        return;
    rest = span_from(span_first(rest, rest.length - 1), strlen("message repeated "));
    if (span_to_u64(span_word(&rest), &count) && count && count <= MOST_COPIES &&
        span_is(span_cut(&rest, '['), "times:")) {
        inside->line = after_blank(rest);
        inside->copies = count - 1;
    }
}

static bool is_tag(struct span word)
{
    return word.length > 1 && word.data[word.length - 1] == ':' && !is_address(word) &&
           !span_has(word, '"');
}

/* RFC 3164, and the files of rsyslog and journalctl: time [host] program[process]: message */
static bool remove_syslog(struct span line, struct unwrapped *inside)
{
    if (remove_new_syslog(line, inside))
        return true;
    take_priority(&line);
    struct span rest = line;
    if (!take_stamp(&rest)) {
        rest = line;
        struct span month = span_word(&rest), day = span_word(&rest);
        if (month.length != 3 || !is_method(month) || !has_shape(day, "9") || day.length > 2 ||
            !has_shape(span_word(&rest), "99:99:99"))
            return false;
    }
    bool tagged = is_tag(span_word(&rest));
    if (!tagged && !is_tag(span_word(&rest)))
        return false;
    inside->line = after_blank(rest);
    take_copies(inside);
    return true;
}

/* time stdout|stderr F|P message */
static bool remove_cri(struct span line, struct unwrapped *inside)
{
    if (!take_stamp(&line) || !span_among(span_word(&line), "stdout|stderr"))
        return false;
    struct span tags = span_word(&line), tag = span_cut(&tags, ':');
    inside->line = after_blank(line);
    inside->unfinished = span_like(tag, "P");
    return span_among(tag, "F|P");
}

/* kubectl logs --prefix: [pod/name/container] message */
static bool remove_pod(struct span line, struct unwrapped *inside)
{
    struct span word = span_word(&line);
    inside->line = after_blank(line);
    return has_shape(word, "[pod/") && word.data[word.length - 1] == ']';
}

static struct span after_colour(struct span text)
{
    const char *end = span_starts(text, "\x1b[") ? memchr(text.data, 'm', text.length) : NULL;
    return end ? span_from(text, (size_t)(end - text.data) + 1) : text;
}

/* web-1  | message, perhaps in colour. A container may have any name, but a table's first cell is
 * none. */
static bool remove_compose(struct span line, struct unwrapped *inside)
{
    line = after_colour(line);
    struct span name = span_word(&line), bar = span_word(&line);
    if (!name.length || !span_starts(bar, "|") || after_colour(span_from(bar, 1)).length ||
        !is_letter(name.data[0]) || span_has(name, '/'))
        return false;
    size_t end = name.length;
    while (is_digit(name.data[end - 1]))
        end--;
    bool numbered = end < name.length && span_has(span_of("-_"), name.data[end - 1]);
    inside->line = after_colour(after_blank(line));
    return numbered || !span_contains(line, " | ");
}

/* docker logs -t, kubectl logs --timestamps */
static bool remove_stamp(struct span line, struct unwrapped *inside)
{
    bool stamped = take_stamp(&line) && span_starts(line, " ");
    inside->line = after_blank(line);
    return stamped;
}

static void find_message(void *context, const struct json_leaf *leaf)
{
    struct json_leaf *found = context;
    if (!found->value.data && span_among(leaf->path, "log|message|textPayload|line|_raw")) {
        *found = *leaf;
        found->path = span_of(span_is(leaf->path, "log") ? "log" : "");
    }
}

/* Docker's json-file, journalctl -o json, Fluent Bit, and the clouds' exports. */
static bool remove_json(struct span line, struct unwrapped *inside)
{
    struct json_leaf found = {0};
    if (!span_starts(line, "{") || !json_scan(line, find_message, &found) || !found.value.data)
        return false;
    buffer_clear(inside->room);
    json_unescape(inside->room, found.value);
    struct span text = buffer_span(inside->room);
    inside->line = line_tidy(text);
    inside->unfinished =
        found.path.length && text.length >= DOCKER_PIECE && text.data[text.length - 1] != '\n';
    return true;
}

static const struct wrapper all[] = {{"Kubernetes", remove_cri},    {"syslog", remove_syslog},
                                     {"kubectl", remove_pod},       {"Compose", remove_compose},
                                     {"time stamps", remove_stamp}, {"JSON", remove_json}};

const struct wrapper *wrapper_find(struct span lines)
{
    size_t count = 0, fits[COUNT_OF(all)] = {0};
    struct buffer room = {0};
    while (lines.length && count < SAMPLE_LINES) {
        struct span line = head_line(&lines);
        if (!span_trim(line).length || line.data[0] == '#')
            continue;
        count++;
        for (size_t i = 0; i < COUNT_OF(all); i++)
            fits[i] += all[i].remove(line, &(struct unwrapped){.room = &room});
    }
    buffer_release(&room);
    for (size_t i = 0; i < COUNT_OF(all); i++)
        if (fits[i] && 2 * fits[i] >= count)
            return &all[i];
    return NULL;
}

const char *wrapper_name(const struct wrapper *wrapper)
{
    return wrapper->name;
}

struct span wrappers_remove(struct wrappers *wrappers, struct span line)
{
    bool continued = wrappers->unfinished;
    wrappers->unfinished = false;
    wrappers->copies = 0;
    for (size_t i = 0; i < wrappers->count; i++) {
        struct unwrapped inside = {.room = &wrappers->texts[i]};
        if (!wrappers->layers[i]->remove(line, &inside))
            continue;
        line = inside.line;
        wrappers->unfinished |= inside.unfinished;
        wrappers->copies = MAX(wrappers->copies, inside.copies);
    }
    if (!continued && !wrappers->unfinished)
        return line;
    if (!continued)
        buffer_clear(&wrappers->pieces);
    buffer_add(&wrappers->pieces, line);
    wrappers->unfinished &= buffer_length(&wrappers->pieces) <= LINE_LIMIT;
    return buffer_span(&wrappers->pieces);
}

void wrappers_release(struct wrappers *wrappers)
{
    for (size_t i = 0; i < MOST_WRAPPERS; i++)
        buffer_release(&wrappers->texts[i]);
    buffer_release(&wrappers->pieces);
}
