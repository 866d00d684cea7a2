#include "common/base/text.h"

#include <stdio.h>

#include "common/base/bytes.h"

enum encoding text_encoding(struct span head, size_t *mark)
{
    *mark = 2;
    if (span_starts(head, "\xff\xfe"))
        return ENCODING_UTF16_LE;
    if (span_starts(head, "\xfe\xff"))
        return ENCODING_UTF16_BE;
    *mark = span_starts(head, "\xef\xbb\xbf") ? 3 : 0;

    /* With no mark, UTF-16 shows as a zero in every other byte and in none between. */
    size_t pairs = MIN(head.length, 64) / 2, zeros[2] = {0, 0};
    for (size_t i = 0; i < pairs * 2; i++)
        zeros[i % 2] += head.data[i] == '\0';
    if (pairs >= 2 && zeros[0] == 0 && zeros[1] * 4 >= pairs * 3)
        return ENCODING_UTF16_LE;
    if (pairs >= 2 && zeros[1] == 0 && zeros[0] * 4 >= pairs * 3)
        return ENCODING_UTF16_BE;
    return ENCODING_BYTES;
}

static void add_code_point(struct buffer *out, uint32_t point)
{
    static const unsigned char lead[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
    buffer_add_char(out, (char)(lead[more] | point >> (6 * more)));
    while (more--)
        buffer_add_char(out, (char)(0x80 | (point >> (6 * more) & 0x3f)));
}

static uint32_t unit_at(struct span in, size_t offset, enum encoding encoding)
{
    const char *at = in.data + offset;
    return (uint32_t)(encoding == ENCODING_UTF16_LE ? take_le(&at, 2) : take_be(&at, 2));
}

size_t text_add_utf16(struct buffer *out, struct span in, enum encoding encoding)
{
    size_t used = 0;
    for (; used + 2 <= in.length; used += 2) {
        uint32_t point = unit_at(in, used, encoding);
        if ((point & 0xfc00) == 0xd800) {
            if (used + 4 > in.length)
                break;
            uint32_t low = unit_at(in, used + 2, encoding);
            if ((low & 0xfc00) == 0xdc00) {
                point = 0x10000 + ((point & 0x3ff) << 10 | (low & 0x3ff));
                used += 2;
            }
        }
        add_code_point(out, point);
    }
    return used;
}

void text_add_latin1(struct buffer *out, struct span in)
{
    for (size_t i = 0; i < in.length; i++)
        add_code_point(out, (unsigned char)in.data[i]);
}

bool text_is_ascii(struct span text)
{
    uint64_t seen = 0;
    const char *at = text.data;
    size_t left = text.length;
    for (; left >= 8; left -= 8)
        seen |= take_le(&at, 8);
    if (text.length >= 8) {
        at -= 8 - left;
        seen |= take_le(&at, 8);
    }
    for (; left && text.length < 8; left--)
        seen |= take_le(&at, 1);
    return !(seen & 0x8080808080808080);
}

/* The length of the valid UTF-8 sequence that starts `text`, or 0. */
static size_t sequence_length(struct span text)
{
    static const uint32_t lowest[] = {0, 0, 0x80, 0x800, 0x10000};
    unsigned char lead = (unsigned char)text.data[0];
    if (lead < 0x80)
        return 1;
    size_t length = 2 + (size_t)(lead >= 0xe0) + (size_t)(lead >= 0xf0);
    if (lead < 0xc0 || lead > 0xf4 || length > text.length)
        return 0;
    uint32_t point = lead & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text.data[i] & 0xc0) != 0x80)
            return 0;
        point = point << 6 | (text.data[i] & 0x3f);
    }
    bool surrogate = point >= 0xd800 && point <= 0xdfff;
    return point < lowest[length] || point > 0x10ffff || surrogate ? 0 : length;
}

bool text_is_utf8(struct span text)
{
    while (text.length) {
        size_t length = sequence_length(text);
        if (!length)
            return false;
        text = span_from(text, length);
    }
    return true;
}

void text_add_printable(struct buffer *out, struct span text)
{
    while (text.length) {
        unsigned char lead = (unsigned char)text.data[0];
        size_t length = lead < 0x20 || lead == 0x7f ? 0 : sequence_length(text);
        if (length)
            buffer_add(out, span_first(text, length));
        else
            buffer_format(out, "\\x%02x", lead);
        text = span_from(text, length ? length : 1);
    }
}

struct excerpt text_excerpt(struct span text)
{
    struct buffer shown = {0};
    text_add_printable(&shown, span_first(text, 100));
    struct excerpt excerpt;
    snprintf(excerpt.text, sizeof excerpt.text, "%s%s", buffer_text(&shown),
             text.length > 100 ? "..." : "");
    buffer_release(&shown);
    return excerpt;
}

static size_t edit_distance(struct span a, struct span b)
{
    size_t row[65];
    a = span_first(a, 64);
    b = span_first(b, 64);
    for (size_t j = 0; j <= b.length; j++)
        row[j] = j;
    for (size_t i = 0; i < a.length; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 0; j < b.length; j++) {
            size_t replace = diagonal + (a.data[i] != b.data[j]);
            diagonal = row[j + 1];
            row[j + 1] = MIN(replace, MIN(row[j], row[j + 1]) + 1);
        }
    }
    return row[b.length];
}

void nearest_offer(struct nearest *nearest, const char *candidate)
{
    struct span word = span_of(nearest->word);
    size_t distance = edit_distance(word, span_of(candidate));
    /* The right name under a wrong section, or under none, is a near miss too. */
    const char *name = strrchr(candidate, '.'), *typed = strrchr(nearest->word, '.');
    if (name && strcmp(name + 1, typed ? typed + 1 : nearest->word) == 0)
        distance = MIN(distance, 3);
    if (distance <= MAX(3, word.length / 2) && (!nearest->best || distance < nearest->distance)) {
        nearest->best = candidate;
        nearest->distance = distance;
    }
}

void text_decode(struct buffer *text, struct span bytes)
{
    size_t mark;
    enum encoding encoding = text_encoding(bytes, &mark);
    bytes = span_from(bytes, mark);
    if (encoding != ENCODING_BYTES)
        text_add_utf16(text, bytes, encoding);
    else if (text_is_utf8(bytes))
        buffer_add(text, bytes);
    else
        text_add_latin1(text, bytes);
}
