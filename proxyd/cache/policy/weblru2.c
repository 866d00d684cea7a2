/* webLRU-2 (the thesis, 3.2.3): LRU-2 within levels of frequency, the lowest level first. */
#include "proxyd/cache/policy/history.h"

static const struct setting weblru2_level = {
    "weblru2.level",
    SETTING_CHOICE,
    "log2",
    .choices = "log2|log5|log10|identity",
    .flags = SETTING_PER_NODE,
    .help = "How an object's count of requests becomes its level."};

struct weblru2 {
    struct histories histories;
    unsigned base; /* 0 for the identity */
};

static double level_of(const struct histories *histories, const struct history *history)
{
    unsigned base = ((const struct weblru2 *)histories)->base, level = 0;
    for (uint64_t count = history->count; base && count >= base; count /= base)
        level++;
    return base ? level : (double)history->count;
}

/* Level 0 would be retained for no time, and would divide a weighted key by zero. */
static double level_from_one(const struct histories *histories, const struct history *history)
{
    return MAX(1, level_of(histories, history));
}

/* Request numbers stand for times here: they have the same order, and no ties. */
static struct rank rank(const struct histories *histories, const struct history *history)
{
    return (struct rank){level_of(histories, history),
                         history->known < 2 ? history->last_number
                                            : UINT64_C(1) << 63 | history->previous_number};
}

static void *create(const struct settings *settings, uint64_t capacity)
{
    struct weblru2 *web = NEW(struct weblru2);
    histories_init(&web->histories, settings, 2);
    web->histories.rank = rank;
    web->histories.level = level_from_one;
    uint64_t base = 0;
    span_to_u64(span_from(span_of(setting_text(settings, &weblru2_level)), strlen("log")), &base);
    web->base = (unsigned)base;
    return web;
}

const struct policy weblru2_policy = {
    .module = {"weblru2", "LRU-2 within levels of popularity; popular history is kept longer.",
               SETTINGS(&weblru2_level, HISTORY_SETTINGS)},
    .create = create,
    HISTORY_CALLBACKS,
};
