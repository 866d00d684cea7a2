/* libCacheSim's oracleGeneral: u32 seconds, u64 id, u32 size, i64 position of the next request. */
#include <inttypes.h>

#include "loadgen/trace/format.h"

enum { RECORD_SIZE = 24 };

/* There is no magic number. But "next request" is -1, or a small position ahead: its top bytes
 * rule out any text. */
static enum verdict open_trace(struct line_parser *parser, struct span head)
{
    size_t count = MIN(head.length / RECORD_SIZE, 1000);
    for (size_t i = 0; i < count && !parser->forced; i++) {
        const char *at = head.data + i * RECORD_SIZE + 16;
        uint64_t next = take_le(&at, 8);
        if (next != UINT64_MAX && next != INT64_MAX && (next <= i || next >> 40))
            return SKIP_MALFORMED;
    }
    return count || parser->forced ? VERDICT_RECORD : SKIP_MALFORMED;
}

static enum verdict parse(struct line_parser *parser, struct span bytes, struct record *record)
{
    const char *at = bytes.data;
    record->time = (int64_t)take_le(&at, 4) * SECOND;
    buffer_clear(&parser->scratch);
    buffer_format(&parser->scratch, "%" PRIu64, take_le(&at, 8));
    record->url = buffer_span(&parser->scratch);
    record->size = take_le(&at, 4);
    record->unsized = false;
    return VERDICT_RECORD;
}

const struct trace_format oracle_general_format = {
    .module = {"oracle-general", "libCacheSim's binary oracleGeneral records."},
    .record_size = RECORD_SIZE,
    .open = open_trace,
    .parse = parse,
};
