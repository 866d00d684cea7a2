/* Learning which proxy answers fastest. The papers on `central` and `soap` give no rule, so this is
 * our reading: a moving average of response time for each proxy, with a little exploration. */
#ifndef CACHEBED_LEARNER_H
#define CACHEBED_LEARNER_H
#include "proxyd/scheme/scheme.h"

extern const struct setting learner_explore, learner_smoothing;

struct learner {
    double explore, smoothing;
};

struct learner learner_of(const struct settings *settings);
/* `times` has an average for each proxy, 0 while untried. Notes the choice in the job. Returns
 * NOBODY if no proxy is live. */
unsigned learner_choose(const struct learner *learner, struct node *node, const float *times,
                        struct job *job);
/* Takes in the response time of a job for which learner_choose() chose; ignores any other. */
void learner_learn(const struct learner *learner, const struct node *node, float *times,
                   const struct job *job);

#endif
