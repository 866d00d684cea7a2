#include "loadgen/trace/field/json_scan.h"

#include "common/base/text.h"

#define NO_PATH SIZE_MAX

struct walk {
    const char *at, *end;
    json_leaf_fn *each;
    void *context;
    char path[JSON_PATH_LIMIT];
};

/* The next character after white space, or 0 at the end. */
static char peek(struct walk *walk)
{
    while (walk->at < walk->end && (is_blank(*walk->at) || *walk->at == '\n' || *walk->at == '\r'))
        walk->at++;
    return (char)(walk->at < walk->end ? *walk->at : 0);
}

static bool take(struct walk *walk, char c)
{
    bool found = peek(walk) == c;
    walk->at += found;
    return found;
}

static bool take_string(struct walk *walk, struct json_leaf *leaf)
{
    if (!take(walk, '"'))
        return false;
    for (const char *at = walk->at; at < walk->end; at++) {
        if (*at == '"') {
            leaf->value = (struct span){walk->at, (size_t)(at - walk->at)};
            walk->at = at + 1;
            return true;
        }
        if (*at == '\\' && at + 1 < walk->end) {
            leaf->escaped = true;
            at++;
        }
    }
    return false;
}

/* A lone dash is what nginx writes for an unquoted variable that is empty. */
static bool take_word(struct walk *walk, struct json_leaf *leaf)
{
    const char *start = walk->at;
    for (char c; walk->at < walk->end; walk->at++)
        if (c = *walk->at, !is_digit(c) && !is_letter(c) && c != '.' && c != '-' && c != '+')
            break;
    struct span word = {start, (size_t)(walk->at - start)};
    bool number = word.length && (is_digit(*start) || *start == '-');
    leaf->value = number ? word : span_first(word, 0);
    return number || span_among(word, "null|true|false|nan");
}

static bool take_value(struct walk *walk, size_t path, unsigned depth);

static bool take_members(struct walk *walk, size_t path, unsigned depth)
{
    if (take(walk, '}'))
        return true;
    do {
        struct json_leaf name = {0};
        if (!take_string(walk, &name) || !take(walk, ':'))
            return false;
        size_t inner = NO_PATH;
        if (path != NO_PATH && path + 1 + name.value.length <= JSON_PATH_LIMIT) {
            walk->path[path] = '.';
            memcpy(walk->path + path + (path > 0), name.value.data, name.value.length);
            inner = path + (path > 0) + name.value.length;
        }
        if (!take_value(walk, inner, depth))
            return false;
    } while (take(walk, ','));
    return take(walk, '}');
}

static bool take_elements(struct walk *walk, size_t path, unsigned depth)
{
    if (take(walk, ']'))
        return true;
    do {
        char first = peek(walk);
        if (!take_value(walk, first == '{' || first == '[' || !path ? NO_PATH : path, depth))
            return false;
        path = NO_PATH;
    } while (take(walk, ','));
    return take(walk, ']');
}

static bool take_value(struct walk *walk, size_t path, unsigned depth)
{
    char first = peek(walk);
    if (first == '{' || first == '[') {
        walk->at++;
        return depth < JSON_DEPTH_LIMIT &&
               (first == '{' ? take_members : take_elements)(walk, path, depth + 1);
    }
    struct json_leaf leaf = {.path = {walk->path, path}};
    if (!(first == '"' ? take_string : take_word)(walk, &leaf))
        return false;
    if (path != NO_PATH)
        walk->each(walk->context, &leaf);
    return true;
}

bool json_scan(struct span text, json_leaf_fn *each, void *context)
{
    struct walk walk;
    walk.at = text.data;
    walk.end = text.data + text.length;
    walk.each = each;
    walk.context = context;
    return take_value(&walk, 0, 0) && !peek(&walk) && walk.at == walk.end;
}

static bool take_hex(struct span *rest, const char *prefix, size_t digits, unsigned *value)
{
    if (!span_starts(*rest, prefix) || rest->length < 2 + digits)
        return false;
    *value = 0;
    for (size_t i = 2; i < 2 + digits; i++) {
        char c = (char)(rest->data[i] | 0x20);
        if (!is_digit(rest->data[i]) && (c < 'a' || c > 'f'))
            return false;
        *value = *value * 16 + (unsigned)(is_digit(c) ? c - '0' : c - 'a' + 10);
    }
    *rest = span_from(*rest, 2 + digits);
    return true;
}

void json_unescape(struct buffer *out, struct span raw)
{
    static const char escapes[] = "bfnrt\"\\/", meanings[] = "\b\f\n\r\t\"\\/";
    for (unsigned unit, low; raw.length;) {
        const char *escape = raw.length > 1 && raw.data[0] == '\\' && raw.data[1]
                                 ? strchr(escapes, raw.data[1])
                                 : NULL;
        if (escape) {
            buffer_add_char(out, meanings[escape - escapes]);
            raw = span_from(raw, 2);
        } else if (take_hex(&raw, "\\x", 2, &unit)) {
            buffer_add_char(out, (char)unit);
        } else if (take_hex(&raw, "\\u", 4, &unit)) {
            char wide[4] = {(char)(unit >> 8), (char)unit};
            struct span after = raw;
            bool pair = unit >> 10 == 0x36 && take_hex(&after, "\\u", 4, &low) && low >> 10 == 0x37;
            if (pair) {
                wide[2] = (char)(low >> 8);
                wide[3] = (char)low;
                raw = after;
            }
            if (!text_add_utf16(out, (struct span){wide, pair ? 4 : 2}, ENCODING_UTF16_BE))
                buffer_add_text(out, "\xef\xbf\xbd");
        } else {
            buffer_add_char(out, raw.data[0]);
            raw = span_from(raw, 1);
        }
    }
}
