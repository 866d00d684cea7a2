/* cachebed-proxyd FILE.ini: one HTTP proxy with a static list of peers, and no coordinator. */
#ifndef CACHEBED_ALONE_H
#define CACHEBED_ALONE_H
#include "common/process/agent.h"

/* What it reads beside live_settings, NULL-terminated. */
extern const struct setting *const *const alone_settings;

int alone_main(int argc, char **argv, const struct role *role);

#endif
