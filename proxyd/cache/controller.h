/* The weights by which a cache favours service classes, fixed or steered towards the goal (the
 * thesis, 4.1.2). Each proxy steers by the hits of its own cache. */
#ifndef CACHEBED_CONTROLLER_H
#define CACHEBED_CONTROLLER_H
#include "common/settings/classes.h"
#include "proxyd/cache/policy.h"

extern const struct setting classes_control, classes_weights, classes_interval,
    classes_min_requests, classes_smoothing, classes_threshold;
/* For the policies that have a `staleness`. */
#define CONTROL_SETTINGS \
    &classes_control, &classes_weights, &classes_interval, &classes_min_requests, \
        &classes_smoothing, &classes_threshold

struct controller {
    unsigned classes; /* 1 without control */
    double weights[CLASS_LIMIT];
    bool adaptive;
    double goal[CLASS_LIMIT], smoothing, threshold;
    int64_t interval, next_step;
    uint64_t min_requests, seen;
    uint64_t requests[CLASS_LIMIT], hits[CLASS_LIMIT]; /* in this interval */
    double hit_ratios[CLASS_LIMIT];                    /* smoothed; negative until known */
    json_t *steps;                                     /* [request, weight, ...] for each change */
};

bool controller_check(const struct settings *settings, struct error *error);
void controller_init(struct controller *controller, const struct settings *settings);
void controller_release(struct controller *controller);
void controller_count(struct controller *controller, const struct message *request, bool hit);

#endif
