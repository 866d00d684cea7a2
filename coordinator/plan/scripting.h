/* Finding the scripts that an experiment names, and keeping them with its results. */
#ifndef CACHEBED_SCRIPTING_H
#define CACHEBED_SCRIPTING_H
#include "common/settings/scripts.h"
#include "common/settings/settings.h"

/* Looks in `folder`, which ends in a slash or is NULL, then in the working folder, then among the
 * scripts that come with cachebed. Without a setting it may be a scheme or a policy. */
struct script *scripting_load(const struct setting *setting, const char *name, const char *folder,
                              struct error *error);
/* Writes those that `settings` name into `folder`. Another text of the same name there is an
 * error. */
bool scripting_keep(const struct settings *settings, const char *folder, struct error *error);

#endif
