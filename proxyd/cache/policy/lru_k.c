#include "proxyd/cache/policy/history.h"

static const struct setting lru_k_k = {"lru-k.k",
                                       SETTING_COUNT,
                                       "2",
                                       .min = 1,
                                       .max = 1024,
                                       .flags = SETTING_PER_NODE,
                                       .help = "Which reference counts, going back from the last."};

/* Objects with fewer than K references go first, as under LRU. */
static struct rank rank(const struct histories *histories, const struct history *history)
{
    return (struct rank){history->known < histories->k ? -1
                                                       : (double)history->times[histories->k - 1],
                         history->last_number};
}

static void *create(const struct settings *settings, uint64_t capacity)
{
    struct histories *histories = NEW(struct histories);
    histories_init(histories, settings, (unsigned)setting_count(settings, &lru_k_k));
    histories->rank = rank;
    return histories;
}

const struct policy lru_k_policy = {
    .module = {"lru-k", "Evicts the object whose Kth last reference is oldest.",
               SETTINGS(&lru_k_k, HISTORY_SETTINGS)},
    .create = create,
    HISTORY_CALLBACKS,
};
