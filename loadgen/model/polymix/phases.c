#include "loadgen/model/polymix/phases.h"

#include "common/base/text.h"

static bool read_phase(struct span fields, struct mix_phase *phase, struct error *error)
{
    *phase = (struct mix_phase){.end = {1, 1, 1}};
    struct span name = span_cut(&fields, ':'), length = span_cut(&fields, ':');
    if (!name.length || name.length >= sizeof phase->name)
        return false;
    memcpy(phase->name, name.data, name.length);
    /* A count first: 20M is requests, and minutes are written 20min. */
    if (span_like(length, "frozen"))
        phase->until = UNTIL_FROZEN;
    else if (!span_has(length, 'm') && amount_parse(length, SETTING_COUNT, &phase->length, error))
        phase->until = UNTIL_REQUESTS;
    else if (!amount_parse(length, SETTING_DURATION, &phase->length, error))
        return false;
    double *factors[] = {&phase->end.load, &phase->end.recurrence, &phase->end.special};
    for (size_t i = 0; i < COUNT_OF(factors) && fields.length; i++)
        if (!amount_parse(span_cut(&fields, ':'), SETTING_RATIO, factors[i], error) ||
            *factors[i] > 1)
            return false;
    return !fields.length;
}

static bool read_schedule(const char *text, struct schedule *schedule, struct error *error)
{
    *schedule = (struct schedule){0};
    for (struct span rest = span_of(text); rest.length;) {
        struct span fields = span_cut(&rest, ',');
        if (schedule->count == MOST_PHASES)
            return FAIL(error, "there can be at most %d phases", MOST_PHASES);
        if (!read_phase(fields, &schedule->phases[schedule->count++], error))
            return FAIL(error,
                        "'%s' is not NAME:LENGTH[:LOAD[:RECURRENCE[:SPECIAL]]], as in "
                        "top:4h:100%%",
                        text_excerpt(fields).text);
    }
    return true;
}

static bool check(const char *text, struct error *error)
{
    struct schedule schedule;
    return read_schedule(text, &schedule, error);
}

const struct setting polymix_phases = {
    "polymix.phases", SETTING_TEXT,
    "framp:20min:100%:9.09%:10%, fill:frozen:100%:9.09%:10%, fexit:20min:0%, inc1:20min, top1:4h, "
    "dec1:20min:10%, idle:20min:10%, inc2:20min, top2:4h, dec2:20min:0%",
    .check = check,
    .help = "Phases as `NAME:LENGTH:LOAD:RECURRENCE:SPECIAL`. The last three are shares of the "
            "peak rate, of polymix.recurrence, and of the shares of special requests; they are "
            "100% if left out. A phase whose length is a time ramps to them from the one before. "
            "A length can also be a count of requests, or `frozen`: until the working set is "
            "frozen and polymix.fill_bytes are in."};

void schedule_init(struct schedule *schedule, const struct settings *settings, double scale)
{
    struct error checked_before;
    read_schedule(setting_text(settings, &polymix_phases), schedule, &checked_before);
    for (size_t i = 0; i < schedule->count; i++)
        if (schedule->phases[i].until == UNTIL_REQUESTS)
            schedule->phases[i].length *= scale;
}

static struct factors ramp(const struct schedule *schedule, double part)
{
    struct factors to = schedule->phases[schedule->current].end;
    struct factors from = schedule->current ? schedule->phases[schedule->current - 1].end
                                            : (struct factors){0, to.recurrence, to.special};
    return (struct factors){from.load + (to.load - from.load) * part,
                            from.recurrence + (to.recurrence - from.recurrence) * part,
                            from.special + (to.special - from.special) * part};
}

const struct mix_phase *schedule_advance(struct schedule *schedule, double time, uint64_t requests,
                                         bool filled, struct factors *factors)
{
    for (; schedule->current < schedule->count; schedule->current++) {
        const struct mix_phase *phase = &schedule->phases[schedule->current];
        bool timed = phase->until == UNTIL_TIME;
        double done =
            timed ? time - schedule->start_time : (double)(requests - schedule->start_requests);
        if (phase->until == UNTIL_FROZEN ? !filled : done < phase->length) {
            *factors = timed ? ramp(schedule, done / phase->length) : phase->end;
            return phase;
        }
        schedule->start_time = timed ? schedule->start_time + phase->length : time;
        schedule->start_requests = requests;
    }
    return NULL;
}
