/* Sorts requests into service classes. */
#ifndef CACHEBED_CLASSIFIER_H
#define CACHEBED_CLASSIFIER_H
#include "common/settings/classes.h"
#include "loadgen/trace/record.h"

struct pattern {
    char *text;
    uint8_t service_class;
};

struct classifier {
    struct span (*subject_of)(const struct record *record); /* NULL without classes */
    struct pattern *patterns;
    size_t count;
    struct buffer subject;
};

void classifier_init(struct classifier *classifier, const struct settings *settings);
void classifier_release(struct classifier *classifier);
uint8_t classify(struct classifier *classifier, const struct record *record);

#endif
