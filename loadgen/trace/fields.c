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

bool parse_size(struct span text, uint64_t *size)
{
    *size = 0;
    if (!span_to_u64(text, size) && !is_nothing(text) &&
        !parse_grouped(without_zero_fraction(text), size))
        return false;
    return *size <= OBJECT_SIZE_LIMIT;
}

bool parse_status(struct span text, unsigned *status)
{
    uint64_t value = 0;
    if (!span_to_u64(text, &value) && !is_nothing(text) &&
        !span_to_u64(without_zero_fraction(text), &value))
        return false;
    *status = (unsigned)value;
    return value <= 999;
}

bool parse_request_line(struct span text, struct record *record)
{
    record->method = span_word(&text);
    for (size_t i = 0; i < record->method.length; i++)
        if (!is_letter(record->method.data[i]) && !span_has(span_of("-_"), record->method.data[i]))
            return false;
    struct span before_protocol = text;
    if (span_starts(span_last_word(&before_protocol), "HTTP/"))
        text = before_protocol;
    record->url = span_trim(text);
    return record->url.length > 0;
}

enum verdict parse_time(struct parser *parser, struct span text, struct record *record)
{
    enum time_result result = time_from_text(text, &parser->time, &record->time);
    if (result != TIME_AMBIGUOUS)
        return result == TIME_OK ? VERDICT_RECORD : SKIP_MALFORMED;
    error_set(parser->error,
              "the date '%s' could be day/month or month/day: set trace.date_order to dmy or mdy",
              text_excerpt(text).text);
    return VERDICT_ERROR;
}
