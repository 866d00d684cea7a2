#include "loadgen/trace/slips.h"

/* In floating point, so that no stamp can overflow it. */
static bool far_after(int64_t time, int64_t other)
{
    return (double)time - (double)other > (double)SLIP_DISTANCE;
}

/* Only these make us read ahead, so the lines of an orderly log are never copied. */
static bool is_suspect(const struct slips *slips, int64_t time)
{
    return time != NO_TIME &&
           (!slips->has_last || far_after(time, slips->last) || far_after(slips->last, time));
}

static struct held_record *held_at(struct slips *slips, size_t index)
{
    return &slips->held[(slips->first + index) % SLIP_ROOM];
}

static void hold(struct slips *slips, const struct record *record)
{
    struct held_record *held = held_at(slips, slips->count++);
    held->record = *record;
    memcpy(held->skipped_before, slips->skipped, sizeof slips->skipped);
    memset(slips->skipped, 0, sizeof slips->skipped);
    struct span *spans[] = {&held->record.url, &held->record.method, &held->record.client,
                            &held->record.type};
    buffer_clear(&held->text);
    for (size_t i = 0; i < COUNT_OF(spans); i++)
        buffer_add(&held->text, *spans[i]);
    const char *at = buffer_span(&held->text).data;
    for (size_t i = 0; i < COUNT_OF(spans); at += spans[i++]->length)
        spans[i]->data = at;
}

/* A stamp is a slip if it is far from the one before, and most of those after it go on from that
 * one. After a real gap or a lasting step back they do not, nor in a log that runs backwards. */
static void judge(struct slips *slips, struct record *record)
{
    bool ahead = !slips->has_last || record->time > slips->last;
    size_t witnesses = 0, against = 0;
    int64_t nearest = NO_TIME, furthest = NO_TIME;
    for (size_t i = 1; i < slips->count; i++) {
        int64_t time = held_at(slips, i)->record.time;
        witnesses += time != NO_TIME;
        if (time == NO_TIME || (slips->has_last && far_after(slips->last, time)) ||
            !(ahead ? far_after(record->time, time) : far_after(time, record->time)))
            continue;
        nearest = against++ ? nearest : time;
        furthest = time;
    }
    if (2 * against <= witnesses || (!slips->has_last && (against < 2 || furthest < nearest)))
        return;
    record->time = slips->has_last ? slips->last : nearest;
    record->slipped = true;
}

static enum verdict take_skipped(uint64_t skipped[SKIP_REASON_COUNT], enum verdict otherwise)
{
    for (unsigned reason = 0; reason < SKIP_REASON_COUNT; reason++)
        if (skipped[reason]) {
            skipped[reason]--;
            return (enum verdict)reason;
        }
    return otherwise;
}

static enum verdict believe(struct slips *slips, const struct record *record)
{
    if (record->time != NO_TIME) {
        slips->last = record->time;
        slips->has_last = true;
    }
    return VERDICT_RECORD;
}

enum verdict slips_next(struct slips *slips, record_source *source, void *context,
                        struct record *record, struct error *error)
{
    if (!slips->count) {
        if (slips->ended)
            return take_skipped(slips->skipped, VERDICT_END);
        enum verdict verdict = source(context, record, error);
        if (verdict != VERDICT_RECORD)
            return verdict;
        if (!is_suspect(slips, record->time))
            return believe(slips, record);
        hold(slips, record);
    }
    struct held_record *oldest = held_at(slips, 0);
    enum verdict verdict = take_skipped(oldest->skipped_before, VERDICT_RECORD);
    if (verdict != VERDICT_RECORD)
        return verdict;
    bool suspect = is_suspect(slips, oldest->record.time);
    while (suspect && slips->count < SLIP_ROOM && !slips->ended) {
        verdict = source(context, record, error);
        if (verdict == VERDICT_ERROR)
            return verdict;
        slips->ended = verdict == VERDICT_END;
        if (verdict == VERDICT_RECORD)
            hold(slips, record);
        else if (!slips->ended)
            slips->skipped[verdict]++;
    }
    *record = oldest->record;
    if (suspect)
        judge(slips, record);
    slips->first = (slips->first + 1) % SLIP_ROOM;
    slips->count--;
    return believe(slips, record);
}

void slips_release(struct slips *slips)
{
    for (size_t i = 0; i < SLIP_ROOM; i++)
        buffer_release(&slips->held[i].text);
}
