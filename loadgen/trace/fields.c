/* The fields that several formats share. */
#include "common/base/text.h"
#include "loadgen/trace/format.h"

static bool is_nothing(struct span text)
{
    return !text.length || span_among(text, "-|null|na|n/a");
}

/* Spreadsheets write 1234 as 1234.0 or 1234,00. Three zeros would be a thousands group. */
static struct span without_zero_fraction(struct span text)
{
    size_t end = text.length;
    while (end && text.data[end - 1] == '0')
        end--;
    size_t zeros = text.length - end;
    bool fraction = end > 1 && zeros && zeros != 3 && span_has(span_of(".,"), text.data[end - 1]);
    return fraction ? span_first(text, end - 1) : text;
}

/* A size is whole, so a mark before exactly three digits can only group thousands. */
static bool parse_grouped(struct span text, uint64_t *value)
{
    size_t length = 0;
    while (length < text.length && is_digit(text.data[length]))
        length++;
    if (!span_to_u64(span_first(text, length), value) || (length > 3 && length < text.length))
        return false;
    static const char *const marks[] = {",", ".", " ", "'", "\xc2\xa0", "\xe2\x80\xaf"};
    for (text = span_from(text, length); text.length; text = span_from(text, 3)) {
        size_t mark = 0;
        while (mark < COUNT_OF(marks) && !span_starts(text, marks[mark]))
            mark++;
        if (mark == COUNT_OF(marks) || *value > OBJECT_SIZE_LIMIT)
            return false;
        text = span_from(text, strlen(marks[mark]));
        uint64_t group;
        if (text.length < 3 || !span_to_u64(span_first(text, 3), &group))
            return false;
        *value = *value * 1000 + group;
    }
    return true;
}

static bool parse_amount(struct span text, uint64_t *size)
{
    *size = 0;
    char plain[PLAIN_NUMBER_SIZE];
    if (!span_to_u64(text, size) && !is_nothing(text) &&
        !parse_grouped(without_zero_fraction(without_exponent(text, plain)), size))
        return false;
    return *size <= OBJECT_SIZE_LIMIT;
}

bool parse_size(struct span text, struct record *record)
{
    record->unsized = is_nothing(text);
    return parse_amount(text, &record->size);
}

bool parse_status(struct span text, unsigned *status)
{
    uint64_t value;
    if (!parse_amount(text, &value))
        return false;
    *status = (unsigned)value;
    return value <= 999;
}

bool is_method(struct span word)
{
    for (size_t i = 0; i < word.length; i++)
        if (!is_letter(word.data[i]) && word.data[i] != '-' && word.data[i] != '_')
            return false;
    return word.length > 0;
}

bool parse_request_line(struct span text, struct record *record)
{
    record->method = span_word(&text);
    struct span before_protocol = text;
    if (span_starts(span_last_word(&before_protocol), "HTTP/"))
        text = before_protocol;
    record->url = span_trim(text);
    return is_method(record->method) && record->url.length > 0;
}

enum verdict parse_time(struct line_parser *parser, struct span text, struct record *record)
{
    enum time_result result = time_from_text(text, &parser->time, &record->time);
    if (result <= TIME_BAD)
        return result == TIME_OK ? VERDICT_RECORD : SKIP_MALFORMED;
    error_set(
        parser->error,
        result == TIME_AMBIGUOUS
            ? "the date '%s' could be day/month or month/day: set trace.date_order to dmy or mdy"
            : "the time '%s' could be seconds or a spreadsheet's days: set trace.time_unit to s or "
              "d",
        text_excerpt(text).text);
    return VERDICT_ERROR;
}
