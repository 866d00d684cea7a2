/* What the files of the node core share. */
#ifndef CACHEBED_NODE_INTERNAL_H
#define CACHEBED_NODE_INTERNAL_H
#include "proxyd/node/node.h"
#include "proxyd/scheme/scheme.h"

/* Requests under way at one node. Beyond this they fail, and memory stays bounded. */
enum { JOB_LIMIT = 1 << 21 };

struct core {
    struct node node;
    const struct scheme *scheme;
    void *state;
    struct transport transport;
    struct job **jobs; /* by tag */
    size_t job_count;
    struct list idle_jobs;
    struct keymap forwarded; /* jobs that wait for a reply, by request id */
    uint64_t *sent_to;       /* requests, by member */
    struct buffer path;
};

static inline struct core *core_of(const struct node *node)
{
    return (struct core *)node;
}

/* NULL at JOB_LIMIT. */
struct job *job_open(struct core *core, unsigned from, const struct message *request);
/* The job that `reply` answers, or NULL. */
struct job *job_of(const struct core *core, const struct message *reply);
/* Takes back a job whose peer has answered or gone, with the hops that `reply` has made. */
void job_recall(struct core *core, struct job *job, const struct message *reply);
/* Sends `reply` to whoever asked, and ends the job. */
void job_finish(struct core *core, struct job *job, struct message *reply, const char *why);
/* Ends the job with FLAG_ABSENT or FLAG_FAILED. */
void job_refuse(struct core *core, struct job *job, unsigned flag, const char *why);
void jobs_free(struct core *core);

void audit_on_probe(struct core *core, unsigned from, const struct message *probe);
void audit_on_answer(struct core *core, unsigned from, const struct message *answer);
/* Stops `job` waiting for a probed peer, and moves it on if that was the last. */
void audit_settle(struct core *core, struct job *job, unsigned peer, bool has_it);

#endif
