/* The fuzz targets of the trace readers. */
#include "common/base/text.h"
#include "loadgen/trace/field/json_scan.h"
#include "loadgen/trace/input/items.h"
#include "loadgen/trace/merge.h"
#include "tests/support/fixtures.h"
#include "tests/support/fuzz_targets.h"

enum { MOST_RECORDS = 20000 }; /* one row may stand for a million */

/* Records are within their limits and have their line; errors have a place. */
static void read_with(struct span input, struct settings settings)
{
    struct error error = {""};
    struct merge *merge = merge_open(memory_trace(input), &settings, false, &error);
    enum verdict verdict = merge ? SKIP_BLANK : VERDICT_ERROR;
    for (size_t count = 0; verdict <= VERDICT_RECORD && count < MOST_RECORDS; count++) {
        struct record record;
        if ((verdict = merge_next(merge, &record, &error)) != VERDICT_RECORD)
            continue;
        HOLDS(record.url.length && record.url.length <= URL_LIMIT);
        HOLDS(!span_has(record.url, '\0') && !span_has(record.url, '\n'));
        HOLDS(record.size <= OBJECT_SIZE_LIMIT && !(record.unsized && record.size));
        HOLDS(record.line && record.status < 1000);
        HOLDS(span_starts(span_of(merge_name(merge, record.file)), "trace"));
    }
    HOLDS(verdict != VERDICT_ERROR || span_starts(span_of(error.text), "trace"));
    if (verdict == VERDICT_END) {
        json_t *survey = json_pack("{s:[]}", "warnings");
        merge_describe(merge, survey);
        HOLDS(json_is_object(json_object_get(survey, "read_as")));
        json_decref(survey);
    }
    merge_close(merge);
    settings_release(&settings);
}

static void read_trace(struct span input, const char *options)
{
    read_with(input, settings_from(options));
}

static void read_as(struct span input, const char *formats)
{
    for (struct span rest = span_of(formats); rest.length;) {
        struct span format = span_word(&rest);
        char *options = xformat("trace.format=%.*s", SPAN_ARGS(format));
        read_trace(input, options);
        free(options);
    }
}

void fuzz_squid(struct span input)
{
    read_trace(input, "trace.format=squid;trace.cacheability=yes");
}

void fuzz_common(struct span input)
{
    read_as(input, "combined epa");
}

void fuzz_table(struct span input)
{
    read_as(input, span_has(input, '\t') ? "tsv" : "csv words");
    read_trace(input, "trace.format=csv;trace.columns=url:2+4,time:1,size:3");
}

static void ignore_leaf(void *context, const struct json_leaf *leaf)
{
    struct buffer text = {0};
    json_unescape(&text, leaf->value);
    HOLDS(buffer_length(&text) <= leaf->value.length && leaf->path.length <= JSON_PATH_LIMIT);
    buffer_release(&text);
}

static size_t count_of(struct span text, const char *marks)
{
    size_t count = 0;
    for (size_t i = 0; i < text.length; i++)
        count += span_has(span_of(marks), text.data[i]);
    return count;
}

/* What jansson takes as JSON, we take too. */
static bool is_strict_json(struct span text)
{
    json_t *json = count_of(text, "[{") < JSON_DEPTH_LIMIT && !span_has(text, '\0')
                       ? json_loadb(text.data, text.length, 0, NULL)
                       : NULL;
    json_decref(json);
    HOLDS(json_scan(text, ignore_leaf, NULL) || !json);
    return json != NULL;
}

void fuzz_jsonl(struct span input)
{
    read_as(input, "jsonl");
    read_trace(input, "trace.format=jsonl;trace.columns=url:request.host+request.uri");
    is_strict_json(head_line(&input));
}

void fuzz_plain(struct span input)
{
    read_as(input, "time-id-size urls");
}

void fuzz_w3c(struct span input)
{
    read_as(input, "w3c");
}

void fuzz_dialects(struct span input)
{
    static const char *const groups[] = {"alb elb s3", "haproxy envoy proxy-manager",
                                         "twitter wikimedia wikibench",
                                         "tencent-photo ibm-cos msr"};
    read_as(input, groups[input.length % COUNT_OF(groups)]);
}

/* The first line is the pattern. */
void fuzz_pattern(struct span input)
{
    struct span first = head_line(&input);
    char *text = xstrndup(first.data, first.length);
    struct error error;
    char *valid = setting_validate(&trace_pattern, text, &error);
    struct settings settings = {0};
    if (valid) {
        settings_derive(&settings, &trace_pattern, valid);
        read_with(input, settings);
    }
    free(valid);
    free(text);
}

/* A sound array is cut into as many items as jansson finds, and each is sound. */
void fuzz_document(struct span input)
{
    read_as(input, "json");
    if (!span_starts(input, "[") || !is_strict_json(input))
        return;
    json_t *array = json_loadb(input.data, input.length, 0, NULL);
    struct lines lines = lines_copy(input, '\n');
    struct items items = {0};
    struct error error;
    struct span item;
    for (size_t i = 0; i < json_array_size(array); i++)
        HOLDS(items_next(&items, &lines, &item, &error) == VERDICT_RECORD &&
              json_scan(item, ignore_leaf, NULL));
    HOLDS(items_next(&items, &lines, &item, &error) == VERDICT_END);
    items_release(&items);
    lines_release(&lines);
    json_decref(array);
}

void fuzz_wrappers(struct span input)
{
    read_as(input, "combined");
}

/* No input is as long as an lcs header, so its first byte chooses the version of one. */
void fuzz_binary(struct span input)
{
    read_as(input, "oracle-general worldcup lcs");
    char header[8192] = "", *at = header;
    put_le(&at, 0x123456789abcdef0, 8);
    put_le(&at, input.length ? input.data[0] & 15 : 1, 8);
    memcpy(header + sizeof header - 8, header, 8);
    struct buffer whole = {0};
    buffer_add(&whole, (struct span){header, sizeof header});
    buffer_add(&whole, input);
    read_as(buffer_span(&whole), "lcs");
    buffer_release(&whole);
}

/* A zstd frame may ask for a window of 2 GiB. That is libzstd's to handle, not a finding. */
static bool has_zstd(struct span input)
{
    return span_contains(input, "\x28\xb5\x2f\xfd") || span_contains(input, "\x50\x2a\x4d\x18");
}

void fuzz_archive(struct span input)
{
    if (!has_zstd(input))
        read_as(input, "urls");
}

void fuzz_detect(struct span input)
{
    if (!has_zstd(input))
        read_trace(input, "");
}
