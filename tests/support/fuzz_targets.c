#include "tests/support/fuzz_targets.h"

#include <stdio.h>

#include "common/base/text.h"
#include "common/process/control.h"
#include "common/settings/ini.h"
#include "common/wire/frame.h"
#include "coordinator/plan/experiment.h"
#include "loadgen/workload/workload.h"
#include "proxyd/scheme/parts/bloom.h"
#include "proxyd/scheme/parts/digest_codec.h"
#include "proxyd/scheme/parts/icp_codec.h"
#include "tests/support/fixtures.h"

void holds(bool property, const char *text)
{
    if (!property) {
        fprintf(stderr, "does not hold: %s\n", text);
        abort();
    }
}

/* Every line is a request or is skipped for one reason; time never steps back; errors have a place.
 */
static void read_trace(struct span input, const char *options)
{
    struct settings settings = settings_from(options);
    struct error error = {""};
    struct workload *workload = workload_open(&settings, memory_trace(input), &error);
    enum verdict verdict = workload ? SKIP_BLANK : VERDICT_ERROR;
    for (int64_t last = 0; verdict <= VERDICT_RECORD;) {
        struct request request;
        verdict = workload_next(workload, &request, &error);
        if (verdict != VERDICT_RECORD)
            continue;
        const struct record *record = &request.record;
        HOLDS(record->url.length && record->url.length <= URL_LIMIT);
        HOLDS(!span_has(record->url, '\0') && record->size <= OBJECT_SIZE_LIMIT);
        HOLDS(record->time >= last && record->status < 1000);
        last = record->time;
    }
    HOLDS(verdict == VERDICT_END || span_starts(span_of(error.text), "trace"));
    if (workload) {
        const struct source_counts *counts = workload_counts(workload);
        uint64_t sum = counts->requests;
        for (size_t i = 0; i < SKIP_REASON_COUNT; i++)
            sum += counts->skipped[i];
        HOLDS(sum == counts->lines);
    }
    workload_close(workload);
    settings_release(&settings);
}

static void fuzz_squid(struct span input)
{
    read_trace(input, "trace.format=squid;trace.cacheability=yes");
}

static void fuzz_common(struct span input)
{
    read_trace(input, "trace.format=combined");
    read_trace(input, "trace.format=epa");
}

static void fuzz_table(struct span input)
{
    read_trace(input, span_has(input, '\t') ? "trace.format=tsv" : "trace.format=csv");
    read_trace(input, "trace.format=csv;trace.columns=url:2,time:1,size:3");
}

static void fuzz_jsonl(struct span input)
{
    read_trace(input, "trace.format=jsonl");
    read_trace(input, "trace.format=jsonl;trace.columns=url:request.uri");
}

static void fuzz_plain(struct span input)
{
    read_trace(input, "trace.format=time-id-size");
    read_trace(input, "trace.format=urls");
    read_trace(input, "trace.format=oracle-general");
}

static void fuzz_detect(struct span input)
{
    /* A zstd frame may ask for a window of 2 GiB. That is libzstd's to handle, not a finding. */
    if (!span_starts(input, "\x28\xb5\x2f\xfd") && !span_starts(input, "\x50\x2a\x4d\x18"))
        read_trace(input, "");
}

static bool same_value(void *wanted, const char *key, const char *value, const char *place,
                       struct error *error)
{
    HOLDS(strcmp(value, wanted) == 0);
    return true;
}

/* Whatever value is read, writing it gives a line that reads the same. */
static bool value_survives(void *context, const char *key, const char *value, const char *place,
                           struct error *error)
{
    struct buffer line = {0};
    buffer_format(&line, "key = ");
    ini_add_value(&line, value);
    if (text_is_utf8(span_of(value)))
        HOLDS(ini_read(buffer_span(&line), "line", same_value, (void *)value, error));
    buffer_release(&line);
    return true;
}

static void fuzz_experiment(struct span input)
{
    struct error error = {""};
    const char *path = memory_trace(input)->files[0].path;
    struct experiment experiment = {.quick = true};
    HOLDS(experiment_read(&experiment, path, &error) || span_starts(span_of(error.text), path));
    experiment_release(&experiment);
    ini_read(input, "file", value_survives, NULL, &error);
}

static void fuzz_frame(struct span input)
{
    struct message message;
    size_t used;
    if (frame_decode(input, FRAME_LIMIT, &(struct roster){5, 0, 1}, &message, &used) != FRAME_OK)
        return;
    struct buffer again = {0};
    frame_encode(&again, &message);
    HOLDS(buffer_length(&again) == used && memcmp(again.data, input.data, used) == 0);
    buffer_release(&again);
}

static void fuzz_icp(struct span input)
{
    struct icp_message message, again;
    if (icp_decode(input, &message) != ICP_VALID)
        return;
    char bytes[ICP_LIMIT];
    struct span encoded = icp_encode(&message, bytes);
    HOLDS(encoded.length == input.length && icp_decode(encoded, &again) == ICP_VALID);
    HOLDS(again.number == message.number && again.url.length == message.url.length);
}

static void fuzz_summary(struct span input)
{
    struct bloom filter = {64, 4, xcalloc(8, 1)}, copy = {0};
    struct key key = key_of(input);
    bool taken = bloom_apply(&filter, input), matches = bloom_may_contain(&filter, &key);
    HOLDS(taken || (filter.bits == 64 && !matches));
    struct buffer whole = {0};
    bloom_encode_whole(&filter, &whole);
    HOLDS(bloom_apply(&copy, buffer_span(&whole)) && bloom_may_contain(&copy, &key) == matches);
    buffer_release(&whole);
    bloom_release(&filter);
    bloom_release(&copy);
}

static void fuzz_digest(struct span input)
{
    struct bloom filter = {64, 4, memset(xmalloc(8), 0xff, 8)};
    struct key key = key_of(input);
    bool taken = digest_decode(input, &filter), matches = bloom_may_contain(&filter, &key);
    HOLDS(taken ? filter.bits == (input.length - 128) * 8 : !matches);
    bloom_release(&filter);
}

static void fuzz_control(struct span input)
{
    struct control_reader reader = {0};
    buffer_add(&reader.bytes, input);
    json_t *message;
    struct error error;
    for (enum control_result result;
         (result = control_take(&reader, &message, &error)) != CONTROL_WAIT;)
        if (result == CONTROL_MESSAGE)
            json_decref(message);
    HOLDS(!span_has(buffer_span(&reader.bytes), '\n'));
    buffer_release(&reader.bytes);
}

const struct fuzz_target fuzz_targets[] = {{"squid", fuzz_squid},
                                           {"common", fuzz_common},
                                           {"table", fuzz_table},
                                           {"jsonl", fuzz_jsonl},
                                           {"plain", fuzz_plain},
                                           {"detect", fuzz_detect},
                                           {"experiment", fuzz_experiment},
                                           {"frame", fuzz_frame},
                                           {"icp", fuzz_icp},
                                           {"digest", fuzz_digest},
                                           {"summary", fuzz_summary},
                                           {"control", fuzz_control},
                                           {"http", fuzz_http},
                                           {0}};
