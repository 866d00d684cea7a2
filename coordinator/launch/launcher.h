/* A launcher runs a shell script on a host. It is one file, and one row in hosts.c. */
#ifndef CACHEBED_LAUNCHER_H
#define CACHEBED_LAUNCHER_H
#include "common/settings/settings.h"
#include "coordinator/system/child.h"

/* For `needs`. */
#define REMOTE "cluster.launcher=ssh|slurm"

enum prospect {
    PROSPECT_LASTS,
    PROSPECT_MAY_PASS,
    PROSPECT_OLDER, /* it may work if the tool is taken for an older one */
};

/* What a login that failed has said, and what follows from that. */
struct symptom {
    const char *words;
    enum prospect prospect;
    const char *cure;
};

struct launcher {
    const char *name;
    /* Optional: appends a list in the form of cluster.hosts, when that is not set. */
    bool (*list_hosts)(struct buffer *list, struct error *error);
    /* The command that runs `script` under sh on `host`, with stdin and stdout passed through.
     * `age` counts the failures with PROSPECT_OLDER. */
    void (*wrap)(const struct settings *settings, const char *host, const char *script,
                 unsigned age, struct command *command);
    /* Optional: appends the name or address at which peers reach `host`. */
    void (*find_address)(const char *host, struct buffer *address);
    /* The first that fits counts. The last has no words, and fits all. */
    const struct symptom *symptoms;
};

extern const struct launcher ssh_launcher, slurm_launcher;
extern const struct setting cluster_ssh, cluster_timeout, cluster_programs, cluster_directory;

#endif
