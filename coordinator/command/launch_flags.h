/* The flags that say where an experiment runs. */
#ifndef CACHEBED_LAUNCH_FLAGS_H
#define CACHEBED_LAUNCH_FLAGS_H
#include "coordinator/plan/experiment.h"

/* Whether "KEY" or "KEY=VALUE" leaves the experiment as it is, and changes only its launch. */
bool flag_only_launches(const char *operand);
/* After all flags: --hosts takes in its files, and chooses ssh unless there is another launcher. */
bool settle_hosts_flag(struct experiment *experiment, struct error *error);

#endif
