/* The ready experiments, which lie in share/cachebed of an installation or in conf/ of the source.
 */
#ifndef CACHEBED_PLAN_READY_H
#define CACHEBED_PLAN_READY_H
#include <glob.h>

#include "common/base/error.h"
#include "common/base/span.h"

/* Their files. Release with globfree(). */
glob_t ready_files(void);
/* "adc-study" for its file. */
struct span ready_name(const char *path);
/* The file that an operand means, for the caller to free: itself, or else a ready experiment. */
char *ready_resolve(const char *operand, struct error *error);

#endif
