/* Whether a plan may finish what another began. How runs are launched may change; what they count
 * may not. */
#ifndef CACHEBED_RESUME_H
#define CACHEBED_RESUME_H
#include "coordinator/plan/plan.h"

/* Whether a key such as "node2.proxy.host" only says how or where a run is launched. */
bool key_only_launches(const char *key);
/* Compares the folder's settings.ini with `wanted`. Sets *relaunched if the launch differs. */
bool resume_check_settings(const char *folder, struct span wanted, bool *relaunched,
                           struct error *error);
/* Whether a stored result is one of this run. */
bool resume_fits(const json_t *stored, const struct run *run);

#endif
