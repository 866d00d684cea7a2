/* Service classes: their names and their goal. Generators sort requests into them, proxies weigh
 * them, and the coordinator reports on them. */
#ifndef CACHEBED_CLASSES_H
#define CACHEBED_CLASSES_H
#include "common/settings/settings.h"

enum { CLASS_LIMIT = 16 };

extern const struct setting classes_by, classes_match, classes_goal;

struct service_class {
    struct span name;
    struct span patterns; /* between blanks */
};

/* Returns how many there are: 0 without classes. The spans point into the settings. */
unsigned classes_of(const struct settings *settings, struct service_class classes[CLASS_LIMIT]);
unsigned classes_count(const struct settings *settings);

/* For settings such as 15:4:7:2. */
bool check_proportions(const char *text, struct error *error);
bool check_one_a_class(const struct settings *settings, const struct setting *setting,
                       struct error *error);
/* As shares that add up to 1. Returns how many: 0 if the setting has no value. */
unsigned proportions_of(const struct settings *settings, const struct setting *setting,
                        double shares[CLASS_LIMIT]);

/* How far each class's share of the summed hit ratios is below its goal, as a part of that goal:
 * the size of the thesis's deviation. False if nothing hit. */
bool class_shortfalls(const double *hit_ratios, const double *goal, unsigned count,
                      double *shortfalls);

#endif
