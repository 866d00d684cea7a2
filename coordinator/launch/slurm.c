/* Job steps in the Slurm allocation that the user sits in. */
#include "coordinator/launch/launcher.h"

enum { QUERY_TIMEOUT = 20 * SECOND };

static bool list_hosts(struct buffer *list, struct error *error)
{
    const char *nodes = getenv("SLURM_JOB_NODELIST");
    if (!nodes || !*nodes || *nodes == '-')
        return FAIL(error, "cluster.launcher = slurm needs an allocation, and SLURM_JOB_NODELIST "
                           "is not set: run under salloc or sbatch");
    struct command command = {0};
    command_add(&command, "scontrol");
    command_add(&command, "show");
    command_add(&command, "hostnames");
    command_add(&command, "%s", nodes);
    bool ok = command_run(&command, NULL, QUERY_TIMEOUT, list, error);
    command_release(&command);
    for (size_t i = list->start; i < list->end; i++)
        if (list->data[i] == '\n')
            list->data[i] = ',';
    return ok;
}

/* Several of our processes share a node's CPUs and memory, which is what --overlap allows. */
static void wrap(const struct settings *settings, const char *host, const char *script,
                 struct command *command)
{
    static const char *const words[] = {
        "srun",    "--nodes=1",       "--ntasks=1", "--overlap", "--mem=0",
        "--quiet", "--cpu-bind=none", "--mpi=none", "--chdir=/", "--job-name=cachebed"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        command_add(command, "%s", words[i]);
    command_add(command, "--nodelist=%s", host);
    command_add(command, "/bin/sh");
    command_add(command, "-c");
    command_add(command, "%s", script);
}

/* A node's name need not be a host name; its NodeAddr is one. */
static void find_address(const char *host, struct buffer *address)
{
    struct command command = {0};
    command_add(&command, "sinfo");
    command_add(&command, "--noheader");
    command_add(&command, "--format=%%o");
    command_add(&command, "--nodes=%s", host);
    struct buffer output = {0};
    struct error name_will_do;
    command_run(&command, NULL, QUERY_TIMEOUT, &output, &name_will_do);
    struct span lines = buffer_span(&output);
    buffer_add(address, span_cut(&lines, '\n'));
    buffer_release(&output);
    command_release(&command);
}

const struct launcher slurm_launcher = {"slurm", list_hosts, wrap, find_address};
