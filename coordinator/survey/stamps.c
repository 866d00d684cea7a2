#include "coordinator/survey/stamps.h"

#include <inttypes.h>

#include "coordinator/system/grid.h"
#include "loadgen/trace/slips.h"

#define MONTH (INT64_C(30) * 24 * 3600 * SECOND)

/* One late line, such as a long download's, holds nothing up. */
static bool is_grave(const struct stall *stall)
{
    return stall->lag > SLIP_DISTANCE && stall->requests > 2;
}

static void end_stall(struct stamps *stamps)
{
    struct stall *stall = &stamps->stall, *worst = &stamps->worst;
    stamps->stalled += is_grave(stall) ? stall->requests : 0;
    if (is_grave(stall) == is_grave(worst) ? stall->requests > worst->requests : is_grave(stall))
        *worst = *stall;
    *stall = (struct stall){0};
}

static void note_slip(struct stamps *stamps, struct line_place place)
{
    stamps->clamped++;
    if (!stamps->slips++)
        stamps->slip = place;
}

void stamps_add(struct stamps *stamps, const struct record *record)
{
    struct line_place place = {record->file, record->line};
    int64_t time = record->time == NO_TIME ? stamps->previous : record->time;
    if (!stamps->count) {
        stamps->untimed = record->time == NO_TIME;
        stamps->first = stamps->previous = stamps->clock = time;
        stamps->first_place = place;
    }
    if (stamps->untimed)
        return;
    if (stamps->count++ == 1)
        stamps->second = time;
    if (record->slipped)
        note_slip(stamps, place);
    stamps->rises += time > stamps->previous;
    if (time < stamps->previous && !stamps->falls++)
        stamps->fall = place;
    if (time < stamps->clock) {
        stamps->clamped += !record->slipped;
        if (!stamps->stall.requests++)
            stamps->stall = (struct stall){place, 1, stamps->clock - time};
    } else if (stamps->stall.requests) {
        end_stall(stamps);
    }
    stamps->previous = time;
    stamps->clock_before = stamps->clock;
    stamps->clock = MAX(stamps->clock, time);
    stamps->last_place = place;
}

void stamps_mend_ends(struct stamps *stamps, int64_t *first, int64_t *last)
{
    *first = *last = NO_TIME;
    if (stamps->count < 4)
        return;
    int64_t middle = stamps->clock_before - stamps->second;
    int64_t before = stamps->second - stamps->first, after = stamps->clock - stamps->clock_before;
    if (before > MONTH && before / 10 > middle) {
        *first = stamps->second;
        note_slip(stamps, stamps->first_place);
    }
    if (after > MONTH && after / 10 > middle) {
        *last = stamps->clock_before;
        note_slip(stamps, stamps->last_place);
    }
}

static void PRINTF_LIKE(4, 5) warn_at(json_t *facts, const struct merge *merge,
                                      struct line_place place, const char *format, ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    char *whole = xformat("%s:%" PRIu64 ": %s", merge_name(merge, place.file), place.line, text);
    json_array_append_new(json_object_get(facts, "warnings"), json_text(whole));
    free(whole);
}

#define WITHOUT_TIME \
    "no digest, timed summary or expiry falls due among them, and load.pace sends " \
    "them at once"

void stamps_describe(struct stamps *stamps, const struct merge *merge, json_t *facts)
{
    end_stall(stamps);
    set_count(facts, "clamped", stamps->clamped);
    if (stamps->falls > 2 * stamps->rises && stamps->previous < stamps->first) {
        warn_at(facts, merge, stamps->fall,
                "the log runs backwards, newest line first, and is replayed in that order. Its "
                "clock stands still for %s requests: " WITHOUT_TIME ". Reverse it with tac",
                long_number((double)stamps->clamped).text);
        return;
    }
    if (stamps->slips)
        warn_at(facts, merge, stamps->slip,
                "this time is far from its neighbours', so it is taken for a slip and gets theirs "
                "(%s in all); the timers go by the other lines",
                long_number((double)stamps->slips).text);
    const struct stall *worst = &stamps->worst;
    if (is_grave(worst) || (worst->requests >= 10 && worst->requests > stamps->count / 10))
        warn_at(facts, merge, worst->start,
                "the time steps back by %s and stays there, as in several logs end to end. The "
                "clock stands still for %s requests: " WITHOUT_TIME
                ". Give the logs as separate files, which are merged by time, or sort the lines",
                short_time((double)worst->lag).text,
                long_number((double)MAX(stamps->stalled, worst->requests)).text);
}
