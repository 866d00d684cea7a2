/* The hosts of a run, and which member is on which. */
#ifndef CACHEBED_HOSTS_H
#define CACHEBED_HOSTS_H
#include "common/base/roster.h"
#include "coordinator/launch/launcher.h"

extern const struct setting cluster_launcher, cluster_hosts, cluster_programs, cluster_directory,
    cluster_port, proxy_host, origin_host, load_hosts;

struct host {
    char *name;    /* what the launcher calls it */
    char *address; /* where peers reach it; numeric once the host is prepared */
    bool used, generates;
    /* From hosts_prepare(): */
    char *system, *folder;
    char *trouble; /* why it cannot take part, or NULL */
};

struct hosts {
    const struct launcher *launcher; /* NULL for this machine alone */
    struct host *list;
    size_t count;
    unsigned *of_member;
    /* From hosts_prepare(), what the files are called in each host's folder: */
    char *program;
    struct command traces;
};

/* Finds the hosts and spreads the members over them. Release `hosts` even on failure. */
bool hosts_place(struct hosts *hosts, const struct settings *settings, struct roster roster,
                 struct error *error);
void hosts_release(struct hosts *hosts);
/* Whether hosts_place() would succeed. */
bool hosts_check(const struct settings *settings, struct roster roster, struct error *error);

/* cluster.port or http.port. */
const struct setting *hosts_port_setting(const struct settings *settings);
/* A member's TCP port, and a proxy's UDP port; 0 for any. */
unsigned hosts_port(const struct hosts *hosts, const struct settings *settings, unsigned member);
unsigned hosts_icp_port(const struct hosts *hosts, const struct settings *settings, unsigned proxy);
/* The command that starts `program` ("proxyd", "origin", "loadgen" or "probe") on a host. */
void hosts_command(const struct hosts *hosts, const struct settings *settings,
                   const struct host *host, const char *program, struct command *command);

#endif
