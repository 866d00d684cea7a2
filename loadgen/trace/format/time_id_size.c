#include "common/base/text.h"
#include "loadgen/trace/field/headings.h"
#include "loadgen/trace/format.h"

enum { COLUMNS = 4 };

/* A header with no usual name for the key still says where the time and the size are. */
static bool check_header(struct span line, struct error *error)
{
    struct span rest = span_from(line, span_starts(line, "#")), word;
    size_t count = 0;
    bool elsewhere = false;
    for (; (word = span_word(&rest)).length; count++) {
        struct heading heading = heading_of(word);
        elsewhere |= heading.fit && count < 3 &&
                     ((heading.column == COLUMN_TIME && count != 0) ||
                      (heading.column == COLUMN_SIZE && count != 2));
    }
    return !elsewhere || count < 3 || count > COLUMNS ||
           FAIL(error,
                "no heading in '%s' is a usual one for a URL or an id: name that column in "
                "trace.columns, as in url:1",
                text_excerpt(line).text);
}

/* Other traces are bare numbers too. If the first column goes up and down while another only
 * rises, the first is no time. */
static enum verdict open_trace(struct line_parser *parser, struct span head)
{
    uint64_t last[COLUMNS] = {0}, rises[COLUMNS] = {0}, falls[COLUMNS] = {0}, rows = 0;
    struct span first = head;
    while (head.length && !parser->forced) {
        struct span line = head_line(&head);
        uint64_t value[COLUMNS] = {0};
        size_t count = 0;
        for (struct span word; count < COLUMNS && (word = span_word(&line)).length; count++)
            if (!span_to_u64(span_cut(&word, '.'), &value[count]))
                break;
        for (size_t i = 0; count >= 3 && i < COLUMNS; i++) {
            rises[i] += rows && value[i] > last[i];
            falls[i] += rows && value[i] < last[i];
            last[i] = value[i];
        }
        rows += count >= 3;
    }
    if (rows && !check_header(head_line(&first), parser->error))
        return VERDICT_ERROR;
    for (size_t i = 1; i < COLUMNS; i++)
        if (falls[0] > 1 && 5 * MIN(rises[0], falls[0]) >= rows && !falls[i] && rises[i] > 1) {
            error_set(parser->error,
                      "field 1 goes up and down while field %zu only rises, so these lines may not "
                      "be time, id and size: number the fields in trace.columns (as in "
                      "url:1,time:%zu), or set trace.format=time-id-size",
                      i + 1, i + 1);
            return VERDICT_ERROR;
        }
    return VERDICT_RECORD;
}

/* Further numbers, such as LRB's features, are passed over. */
static enum verdict parse(struct line_parser *parser, struct span line, struct record *record)
{
    struct span time = span_word(&line);
    record->url = span_word(&line);
    struct span size = span_word(&line), extra = span_word(&line);
    bool whole = size.length && (!extra.length || is_digit(extra.data[0])) &&
                 parse_size(size, record) && time_from_number(time, &parser->time, &record->time);
    return whole ? VERDICT_RECORD : SKIP_MALFORMED;
}

const struct trace_format time_id_size_format = {
    .module = {"time-id-size", "Three blank-separated fields, as webcachesim and LRB use."},
    .looseness = READS_ANY_NUMBERS,
    .read_as = {"field 2", "field 1", "field 3"},
    .open = open_trace,
    .parse = parse,
};
