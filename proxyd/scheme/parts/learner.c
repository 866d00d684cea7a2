#include "proxyd/scheme/parts/learner.h"

const struct setting learner_explore = {
    "learner.explore", SETTING_RATIO, "5%", .flags = SETTING_PER_NODE,
    .help = "Requests that go to a random proxy instead of the fastest."};

const struct setting learner_smoothing = {
    "learner.smoothing",
    SETTING_RATIO,
    "0.1",
    .min = 0.0001,
    .flags = SETTING_PER_NODE,
    .help = "The share of the latest response time in a proxy's moving average."};

struct learner learner_of(const struct settings *settings)
{
    return (struct learner){setting_number(settings, &learner_explore),
                            setting_number(settings, &learner_smoothing)};
}

unsigned learner_choose(const struct learner *learner, struct node *node, const float *times,
                        struct job *job)
{
    bool exploring = random_unit(&node->random) < learner->explore;
    unsigned proxies = node->roster.proxies, best = NOBODY;
    unsigned start = (unsigned)random_below(&node->random, proxies); /* so that ties fall evenly */
    for (unsigned step = 0; step < proxies; step++) {
        unsigned proxy = (start + step) % proxies;
        if (node_is_live(node, proxy) &&
            (best == NOBODY || (!exploring && times[proxy] < times[best])))
            best = proxy;
    }
    job->step = best == NOBODY ? 0 : best + 1;
    job->since = node->now;
    return best;
}

void learner_learn(const struct learner *learner, const struct node *node, float *times,
                   const struct job *job)
{
    if (!job->step)
        return;
    float *average = &times[job->step - 1], took = (float)MAX(1, node->now - job->since);
    *average = *average > 0 ? *average + (float)learner->smoothing * (took - *average) : took;
}
