/* CSV and TSV. A record is one line: a quoted cell may hold the delimiter, but no line end. */
#include "common/base/text.h"
#include "loadgen/trace/columns.h"
#include "loadgen/trace/lines.h"

enum { MOST_CELLS = 256, HEADER_SEARCH = 50 /* lines */ };

struct row {
    struct span cells[MOST_CELLS];
    size_t count;  /* all of them */
    size_t filled; /* up to the last that is not empty */
};

struct table {
    char delimiter;
    int place[COLUMN_COUNT]; /* -1 for none */
    size_t width;            /* of the header; 0 without one */
    uint64_t header_line;
    char url_heading[128]; /* tells a header that joined files repeat */
    int score;
    bool doubled; /* two columns have the URL's heading */
};

/* Takes the quoted cell that starts *rest, or returns false if there is no well-formed one. */
static bool take_quoted(struct span *rest, char delimiter, struct buffer *scratch,
                        struct span *cell)
{
    size_t i = 0;
    while (i < rest->length && rest->data[i] == ' ')
        i++;
    if (i == rest->length || rest->data[i++] != '"')
        return false;
    char *start = scratch->data + scratch->end, *out = start;
    for (; i < rest->length; i++) {
        if (rest->data[i] == '"' && (++i == rest->length || rest->data[i] != '"')) {
            while (i < rest->length && rest->data[i] == ' ')
                i++;
            if (i < rest->length && rest->data[i] != delimiter)
                return false;
            *cell = span_trim((struct span){start, (size_t)(out - start)});
            *rest = span_from(*rest, i);
            scratch->end += (size_t)(out - start);
            return true;
        }
        *out++ = rest->data[i];
    }
    return false;
}

static bool split(struct span line, char delimiter, struct buffer *scratch, struct row *row)
{
    buffer_clear(scratch);
    buffer_reserve(scratch, line.length); /* all at once, so that no cell moves */
    row->count = row->filled = 0;
    for (bool more = true; more && row->count < MOST_CELLS;) {
        struct span *cell = &row->cells[row->count++];
        bool quoted = take_quoted(&line, delimiter, scratch, cell);
        more = span_has(line, delimiter);
        struct span plain = span_cut(&line, delimiter);
        if (!quoted && delimiter != '\t' && span_starts(plain, "\""))
            return false;
        if (!quoted)
            *cell = plain;
        if (cell->length)
            row->filled = row->count;
    }
    return true;
}

/* Places the columns that trace.columns gives by number. Returns whether it gives all that way. */
static bool place_numbered(const struct column_names *names, struct table *table)
{
    bool all = names->of[COLUMN_URL].length > 0;
    for (enum column column = 0; column < COLUMN_COUNT; column++) {
        uint64_t number;
        bool numbered = span_to_u64(names->of[column], &number) && number && number <= MOST_CELLS;
        table->place[column] = numbered ? (int)number - 1 : -1;
        all &= numbered || !names->of[column].length || span_is(names->of[column], "-");
    }
    return all;
}

/* The table that `row` would be the header of. Its score is 0 if it names no URL. */
static struct table as_header(const struct column_names *names, const struct row *row,
                              char delimiter)
{
    struct table table = {.delimiter = delimiter, .width = row->count};
    place_numbered(names, &table);
    for (enum column column = 0; column < COLUMN_COUNT; column++) {
        int best = 0;
        for (size_t i = 0; i < row->count; i++) {
            int fit = column_fit(names, column, row->cells[i]);
            if (column == COLUMN_URL && fit && fit >= best)
                table.doubled = fit == best;
            if (fit > best) {
                best = fit;
                table.place[column] = (int)i;
            }
        }
        table.score += best > 0;
    }
    int url = table.place[COLUMN_URL];
    if (url < 0 || (size_t)url >= row->count)
        table.score = 0;
    else
        memcpy(table.url_heading, row->cells[url].data, MIN(row->cells[url].length, 127));
    return table;
}

static struct table find_header(struct line_parser *parser, const struct column_names *names,
                                struct span head, const char *delimiters)
{
    struct table best = {0};
    bool best_is_comment = false;
    for (uint64_t number = 1; head.length && number <= HEADER_SEARCH; number++) {
        struct span line = lines_cut(&head);
        bool comment = span_starts(line, "#");
        for (const char *delimiter = delimiters; *delimiter; delimiter++) {
            struct row row;
            if (!split(span_from(line, comment), *delimiter, &parser->scratch, &row))
                continue;
            struct table table = as_header(names, &row, *delimiter);
            table.header_line = number;
            /* One known name may be a word of a title, or an id that happens to read "key". */
            if (table.score == 1 && (comment || (best.score && !best_is_comment)))
                continue;
            if (table.score > best.score ||
                (table.score && table.score == best.score && best_is_comment && !comment)) {
                best = table;
                best_is_comment = comment;
            }
        }
    }
    return best;
}

/* With no header to go by: the delimiter that the head has most of. */
static char commonest(struct span head, const char *delimiters, size_t *most)
{
    char best = delimiters[0];
    *most = 0;
    for (; *delimiters; delimiters++) {
        size_t count = 0;
        for (size_t i = 0; i < head.length; i++)
            count += head.data[i] == *delimiters;
        if (count > *most) {
            *most = count;
            best = *delimiters;
        }
    }
    return best;
}

static bool check_header(const struct table *table, const struct column_names *names,
                         struct error *error)
{
    if (table->doubled)
        return FAIL(error, "two columns are named '%s': choose one by number in trace.columns",
                    text_excerpt(span_of(table->url_heading)).text);
    for (enum column column = 0; column < COLUMN_COUNT; column++)
        if (names->of[column].length && !span_is(names->of[column], "-") &&
            table->place[column] < 0)
            return FAIL(error, "trace.columns takes the %s from '%s', but no column has that name",
                        column_word(column), text_excerpt(names->of[column]).text);
    return true;
}

static enum verdict open_table(struct line_parser *parser, struct span head, const char *delimiters)
{
    struct column_names names = column_names_of(parser->settings);
    struct table *table = parser->state = NEW(struct table);
    if (place_numbered(&names, table)) {
        size_t count;
        table->delimiter = commonest(head, delimiters, &count);
        struct table headed = find_header(parser, &(struct column_names){0}, head, delimiters);
        table->header_line = headed.score ? headed.header_line : 0;
        return count || parser->forced ? VERDICT_RECORD : SKIP_MALFORMED;
    }
    *table = find_header(parser, &names, head, delimiters);
    if (table->width == 1) {
        table->delimiter = '\n'; /* the one column may hold commas */
        parser->looseness = READS_ANY_LINE;
    }
    if (!table->score)
        return SKIP_MALFORMED;
    parser->headed = table->score > 1 || table->header_line == 1;
    return check_header(table, &names, parser->error) ? VERDICT_RECORD : VERDICT_ERROR;
}

static enum verdict parse(struct line_parser *parser, struct span line, struct record *record)
{
    const struct table *table = parser->state;
    if (parser->line <= table->header_line)
        return SKIP_HEADER;
    struct row row;
    if (!split(line, table->delimiter, &parser->scratch, &row))
        return SKIP_MALFORMED;
    if (!row.filled)
        return SKIP_BLANK;
    /* Cells beyond the header's mean an unquoted delimiter, which shifts all that follow it. */
    if (table->width && row.filled > table->width)
        return SKIP_MALFORMED;
    struct span cells[COLUMN_COUNT] = {0};
    for (enum column column = 0; column < COLUMN_COUNT; column++) {
        int place = table->place[column];
        if (place >= (int)row.count)
            return SKIP_MALFORMED;
        if (place >= 0)
            cells[column] = row.cells[place];
    }
    if (table->width && span_is(cells[COLUMN_URL], table->url_heading))
        return SKIP_HEADER;
    return columns_to_record(parser, cells, record);
}

static enum verdict open_csv(struct line_parser *parser, struct span head)
{
    return open_table(parser, head, ",;|");
}

static enum verdict open_tsv(struct line_parser *parser, struct span head)
{
    return open_table(parser, head, "\t");
}

static bool has_no_tab(struct span line)
{
    return !span_has(line, '\t');
}

const struct trace_format csv_format = {
    .module = {"csv", "Cells between commas, semicolons or bars, found by their headings.",
               SETTINGS(&trace_columns)},
    .open = open_csv,
    .parse = parse,
    .typical = has_no_tab,
};

const struct trace_format tsv_format = {
    .module = {"tsv", "Cells between tabs, found by their headings.", SETTINGS(&trace_columns)},
    .open = open_tsv,
    .parse = parse,
};
