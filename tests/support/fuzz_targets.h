/* Each of our parsers, with what must hold of it for any input. libFuzzer drives them in
 * `make fuzz`, and seeded mutations in the unit tests. A broken property aborts. */
#ifndef CACHEBED_TEST_FUZZ_TARGETS_H
#define CACHEBED_TEST_FUZZ_TARGETS_H
#include "common/base/span.h"

struct fuzz_target {
    const char *name; /* also its folder in tests/fuzz/seeds */
    void (*run)(struct span input);
};

/* Ends with a NULL name. */
extern const struct fuzz_target fuzz_targets[];

/* For the targets: aborts unless the property holds. */
#define HOLDS(property) holds(property, #property)
void holds(bool property, const char *text);

void fuzz_http(struct span input);

#endif
