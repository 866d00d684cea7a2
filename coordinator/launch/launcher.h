/* A launcher runs a shell script on a host. It is one file, and one row in hosts.c. */
#ifndef CACHEBED_LAUNCHER_H
#define CACHEBED_LAUNCHER_H
#include "common/settings/settings.h"
#include "coordinator/system/child.h"

struct launcher {
    const char *name;
    /* Optional: appends a list in the form of cluster.hosts, when that is not set. */
    bool (*list_hosts)(struct buffer *list, struct error *error);
    /* The command that runs `script` under sh on `host`, with stdin and stdout passed through. */
    void (*wrap)(const struct settings *settings, const char *host, const char *script,
                 struct command *command);
    /* Optional: appends the name or address at which peers reach `host`. */
    void (*find_address)(const char *host, struct buffer *address);
};

extern const struct launcher ssh_launcher, slurm_launcher;
extern const struct setting cluster_ssh, cluster_timeout;

#endif
