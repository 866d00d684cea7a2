/* One JSON object a line. */
#include "common/base/keymap.h"
#include "loadgen/trace/columns.h"

enum { MOST_KNOWN_NAMES = 1024 };

/* How well a field's name fits each column. Working that out on every line would be slow. */
struct known_name {
    struct keyed keyed;
    int fit[COLUMN_COUNT];
};

struct state {
    struct column_names names;
    struct keymap known;
    json_t *object; /* the record's spans point into it */
    char numbers[COLUMN_COUNT][48];
};

static enum verdict open_lines(struct line_parser *parser, struct span head)
{
    struct state *state = parser->state = NEW(struct state);
    state->names = column_names_of(parser->settings);
    return VERDICT_RECORD;
}

static void close_lines(void *context)
{
    struct state *state = context;
    keymap_free_all(&state->known);
    json_decref(state->object);
}

static const int *fits_of(struct state *state, const char *name)
{
    struct key key = key_of(span_of(name));
    struct known_name *known = (struct known_name *)keymap_find(&state->known, &key);
    if (known)
        return known->fit;
    if (state->known.count == MOST_KNOWN_NAMES)
        keymap_free_all(&state->known);
    known = NEW(struct known_name);
    known->keyed.key = key;
    for (enum column column = 0; column < COLUMN_COUNT; column++)
        known->fit[column] = column_fit(&state->names, column, span_of(name));
    keymap_add(&state->known, &known->keyed);
    return known->fit;
}

static json_t *follow(json_t *value, struct span path)
{
    while (value && path.length) {
        struct span name = span_cut(&path, '.');
        value = json_object_getn(value, name.data, name.length);
    }
    return value;
}

static struct span cell_of(const json_t *value, char number[48])
{
    if (json_is_string(value))
        return span_trim((struct span){json_string_value(value), json_string_length(value)});
    number[0] = '\0';
    if (json_is_integer(value))
        snprintf(number, 48, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        snprintf(number, 48, "%.6f", json_real_value(value));
    return value ? span_of(number) : (struct span){0};
}

static enum verdict parse(struct line_parser *parser, struct span line, struct record *record)
{
    struct state *state = parser->state;
    json_decref(state->object);
    state->object = json_loadb(line.data, line.length, 0, NULL);
    if (!json_is_object(state->object))
        return SKIP_MALFORMED;

    json_t *values[COLUMN_COUNT] = {0}, *value;
    int best[COLUMN_COUNT] = {0};
    const char *name;
    json_object_foreach (state->object, name, value) {
        const int *fit = fits_of(state, name);
        for (enum column column = 0; column < COLUMN_COUNT; column++)
            if (fit[column] > best[column]) {
                best[column] = fit[column];
                values[column] = value;
            }
    }
    struct span cells[COLUMN_COUNT];
    for (enum column column = 0; column < COLUMN_COUNT; column++) {
        struct span given = state->names.of[column];
        if (!values[column] && given.length && !span_is(given, "-") &&
            !(values[column] = follow(state->object, given)))
            return SKIP_MALFORMED;
        cells[column] = cell_of(values[column], state->numbers[column]);
    }
    return columns_to_record(parser, cells, record);
}

const struct trace_format jsonl_format = {
    .module = {"jsonl", "JSON Lines: one object a line, with fields found by their names.",
               SETTINGS(&trace_columns)},
    .open = open_lines,
    .close = close_lines,
    .parse = parse,
};
