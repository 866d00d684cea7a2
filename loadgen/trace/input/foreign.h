#ifndef CACHEBED_FOREIGN_H
#define CACHEBED_FOREIGN_H
#include "common/base/error.h"
#include "common/base/span.h"

/* Fails for a kind of file that is known and not read, and says how to convert it. */
bool check_not_foreign(struct span head, struct error *error);

#endif
