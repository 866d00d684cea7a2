/* Mends the lone time stamps of one file that are far from their neighbours. It comes before files
 * are merged by time, where one such stamp would hold back the rest of its file. */
#ifndef CACHEBED_SLIPS_H
#define CACHEBED_SLIPS_H
#include "common/base/error.h"
#include "loadgen/trace/record.h"

/* Servers write their lines up to a minute or so out of order. */
#define SLIP_DISTANCE (120 * SECOND)

enum { SLIP_WITNESSES = 5, SLIP_ROOM = SLIP_WITNESSES + 1 };

/* All zeros is the start of a file. */
struct slips {
    struct held_record {
        struct record record;
        struct buffer text;
        uint64_t skipped_before[SKIP_REASON_COUNT];
    } held[SLIP_ROOM]; /* a ring of what was read ahead */
    size_t first, count;
    uint64_t skipped[SKIP_REASON_COUNT]; /* since the newest of those */
    int64_t last;                        /* the latest stamp that was believed */
    bool has_last, ended;
};

typedef enum verdict record_source(void *context, struct record *record, struct error *error);

/* As `source`, but a slip has the time of the record before it, and `slipped` set. */
enum verdict slips_next(struct slips *slips, record_source *source, void *context,
                        struct record *record, struct error *error);
void slips_release(struct slips *slips);

#endif
