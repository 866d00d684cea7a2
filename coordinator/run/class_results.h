/* The service classes' part of a result. Both do nothing for a run without classes. */
#ifndef CACHEBED_CLASS_RESULTS_H
#define CACHEBED_CLASS_RESULTS_H
#include "coordinator/run/observation.h"

/* Adds "classes" and "class_deviation" to `json`, from each class's requests and hits in turn. The
 * weights are the proxies' mean at the time of request `position`. */
void classes_add(json_t *json, const struct settings *settings, const struct observation *seen,
                 const double *counts, uint64_t position);
/* The same for the phases from `first` up to `end`. */
void classes_add_phases(json_t *json, const struct run *run, const struct observation *seen,
                        size_t first, size_t end);

#endif
