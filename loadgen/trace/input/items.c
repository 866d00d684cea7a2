#include "loadgen/trace/input/items.h"

#include "loadgen/trace/field/json_scan.h"
#include "loadgen/trace/format.h"

enum {
    MOST_TITLES = 5,
    STRING_LIMIT = URL_LIMIT * 6 + 8, /* kept of a string: enough to show that a URL is too long */
    ITEM_LIMIT = 1 << 20,
    ENDLESS_ITEM = 512 << 20, /* a HAR entry holds the whole body */
};

static bool is_space(char c)
{
    return is_blank(c) || c == '\n' || c == '\r';
}

static void keep(struct items *items, char c)
{
    if (!items->in_item || items->muted)
        return;
    items->full |= buffer_length(&items->item) == ITEM_LIMIT;
    if (!items->full)
        buffer_add_char(&items->item, c);
}

static void begin(struct items *items)
{
    buffer_clear(&items->item);
    items->in_item = true;
    items->full = false;
    items->start = items->line_ends + 1;
}

static bool in_array(const struct items *items)
{
    return items->arrays & 1;
}

static bool holds_records(struct items *items)
{
    return !items->depth ||
           (items->depth <= 3 && !items->arrays &&
            span_among(buffer_span(&items->name),
                       "entries|records|requests|logs|events|items|results|result|rows|data|hits"));
}

/* Takes characters of a string, at least one. Returns how many. */
static size_t take_string(struct items *items, struct span text)
{
    size_t used = 0;
    bool kept = items->length < (items->in_item ? STRING_LIMIT : 32) && !items->muted;
    while (!kept && !items->escaped && used < text.length && text.data[used] != '"' &&
           text.data[used] != '\\')
        used++;
    if (used)
        return used;
    char c = text.data[0];
    items->in_string = items->escaped || c != '"';
    if (kept || !items->in_string)
        keep(items, (char)(c == '\n' ? ' ' : c));
    if (kept && !items->in_item && items->in_string)
        buffer_add_char(&items->name, c);
    items->escaped = !items->escaped && c == '\\';
    items->length += !items->escaped; /* so that a string is never cut after a backslash */
    return 1;
}

static void open_level(struct items *items, char c)
{
    /* No field of use lies in an object in an array, and headers and call stacks are long. */
    if (items->in_item && !items->muted && in_array(items) && items->depth != items->records) {
        keep(items, '0');
        items->muted = items->depth + 1;
    }
    keep(items, c);
    if (c == '[' && !items->in_item && !items->records && holds_records(items))
        items->records = items->depth + 1;
    items->arrays = items->arrays << 1 | (c == '[');
    items->depth++;
}

static void close_level(struct items *items, char c)
{
    if (items->depth == items->records)
        items->records = 0;
    else
        keep(items, c);
    if (items->depth == items->muted)
        items->muted = 0;
    items->arrays >>= 1;
    items->depth--;
}

enum step { STEP_ON, STEP_ITEM, STEP_TOO_DEEP };

static enum step take_mark(struct items *items, char c)
{
    bool opens = c == '{' || c == '[', closes = c == '}' || c == ']';
    bool between = items->depth == items->records; /* where one item ends and the next begins */
    if (!items->depth && !opens && !is_space(c) && c != ',' && c != '\x1a' && !items->in_text) {
        begin(items);
        items->in_text = true;
    }
    if (items->in_text) {
        items->in_text = c != '\n';
        if (items->in_text)
            keep(items, c);
        return items->in_text ? STEP_ON : STEP_ITEM;
    }
    if (is_space(c) || (!items->depth && !opens))
        return STEP_ON;
    if (between && (c == ',' || closes)) {
        bool ended = items->in_item;
        if (closes)
            close_level(items, c);
        return ended ? STEP_ITEM : STEP_ON;
    }
    if (between && !items->in_item && (items->depth || (c == '{' && !items->enclosed)))
        begin(items);
    if (opens && items->depth == JSON_DEPTH_LIMIT)
        return STEP_TOO_DEEP;
    (opens ? open_level : closes ? close_level : keep)(items, c);
    if (c == '"') {
        items->in_string = true;
        items->length = 0;
        buffer_clear(&items->name);
    }
    return closes && items->in_item && items->depth == items->records ? STEP_ITEM : STEP_ON;
}

static enum step take_text(struct items *items, struct buffer *buffer)
{
    struct span text = buffer_span(buffer);
    enum step step = STEP_ON;
    size_t at = 0;
    while (at < text.length && step == STEP_ON) {
        if (items->in_string) {
            at += take_string(items, span_from(text, at));
        } else {
            step = take_mark(items, text.data[at]);
            items->line_ends += text.data[at++] == '\n';
        }
    }
    buffer_drop(buffer, at);
    items->unbroken += at;
    return step;
}

enum verdict items_next(struct items *items, struct lines *lines, struct span *item,
                        struct error *error)
{
    enum step step;
    while ((step = take_text(items, &lines->text)) == STEP_ON && !lines->ended &&
           items->unbroken <= ENDLESS_ITEM)
        if (!lines_read_more(lines, error))
            return VERDICT_ERROR;
    if (step == STEP_ITEM || (lines->ended && items->in_text)) {
        items->in_item = items->in_text = false;
        items->unbroken = 0;
        *item = lines_to_utf8(lines, line_tidy(buffer_span(&items->item)));
        return items->full ? SKIP_TOO_LONG : VERDICT_RECORD;
    }
    if (step == STEP_ON && lines->ended && !items->depth)
        return VERDICT_END;
    items->start = items->line_ends + 1;
    if (step == STEP_TOO_DEEP)
        error_set(error, "the JSON is nested more than %d deep", JSON_DEPTH_LIMIT);
    else if (lines->ended)
        error_set(error, "the JSON is cut off");
    else
        error_set(error, "no record ends within %d MiB of this JSON", ENDLESS_ITEM >> 20);
    return VERDICT_ERROR;
}

void items_release(struct items *items)
{
    buffer_release(&items->item);
    buffer_release(&items->name);
}

/* Whether the first object holds an array of records. */
static bool is_enclosed(struct span text)
{
    struct items items = {.enclosed = true};
    bool found = false;
    for (size_t at = 0; at < text.length && !found && (!at || items.depth);) {
        if (items.in_string)
            at += take_string(&items, span_from(text, at));
        else if (take_mark(&items, text.data[at++]) == STEP_TOO_DEEP)
            break;
        found = items.in_item && span_starts(buffer_span(&items.item), "{");
    }
    items_release(&items);
    return found;
}

enum shape items_shape(struct span head)
{
    for (unsigned titles = 0; titles <= MOST_TITLES; titles++) {
        while (head.length && is_space(head.data[0]))
            head = span_from(head, 1);
        char start[9] = "";
        for (size_t i = 0, kept = 0; i < head.length && kept < 8; i++)
            if (!is_space(head.data[i]))
                start[kept++] = head.data[i];
        if (start[0] == '[')
            return start[1] && strchr("{[]\"", start[1]) ? SHAPE_ARRAY : SHAPE_NONE;
        if (start[0] == '{')
            return strcmp(start, "{\"log\":{") == 0 && span_contains(head, "\"creator\"")
                       ? SHAPE_ENCLOSED
                   : is_enclosed(head) ? SHAPE_ENCLOSED
                                       : SHAPE_OBJECTS;
        head_line(&head);
    }
    return SHAPE_NONE;
}
