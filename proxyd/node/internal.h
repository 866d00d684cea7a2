/* What the files of the node core share. */
#ifndef CACHEBED_NODE_INTERNAL_H
#define CACHEBED_NODE_INTERNAL_H
#include "proxyd/node/node.h"
#include "proxyd/scheme/scheme.h"

/* Requests under way at one node. Beyond this they fail, and memory stays bounded. */
enum { JOB_LIMIT = 1 << 21 };

/* A job, with what no scheme may see of it. */
struct whole_job {
    struct job job;
    struct keyed keyed;
    struct buffer text;
    struct keyed fetch;    /* by its object's key, while others may share its fetch */
    struct list followers; /* those that do */
    uint32_t tag;
    unsigned asked, probes_out;
    bool *probed;
    bool open, peer_had_it, leads, passing;
};

static inline struct whole_job *inside(const struct job *job)
{
    return (struct whole_job *)job;
}

struct ticks {
    int64_t next_due;
    struct {
        unsigned syncs_out;
        bool noted; /* the present tick has sent it a note */
    } * peers;
    size_t syncs_out;
    struct message *waiting; /* ticks whose notes have yet to settle */
    size_t waiting_count;
    bool settling;
};

struct core {
    struct node node;
    const struct scheme *scheme;
    void *state;
    struct transport transport;
    struct job **jobs; /* by tag */
    size_t job_count;
    struct list idle_jobs;
    struct keymap forwarded; /* jobs that wait for a reply, by request id */
    struct keymap fetches;   /* of those, the ones that others may follow, by object */
    bool collapses;
    uint64_t *sent_to; /* requests, by member */
    struct buffer path;
    struct ticks ticks;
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

/* Hands a reply to the scheme, and ends the job with it. */
void job_conclude(struct core *core, struct job *job, unsigned from, const struct message *reply);
/* Answers a request that may only look in the cache. */
void job_look(struct core *core, struct job *job);

/* Lets a job that is bound for the origin wait for another's fetch, or else lead one. */
bool collapse_follow(struct core *core, struct job *job);
/* Ends the job's lead. Its followers get `reply` if they can use it, and otherwise ask alone. */
void collapse_end(struct core *core, struct job *job, const struct message *reply);

void ticks_on_message(struct core *core, unsigned from, const struct message *message);
void ticks_on_loss(struct core *core, unsigned member);

void audit_on_probe(struct core *core, unsigned from, const struct message *probe);
void audit_on_answer(struct core *core, unsigned from, const struct message *answer);
/* Stops `job` waiting for a probed peer, and moves it on if that was the last. */
void audit_settle(struct core *core, struct job *job, unsigned peer, bool has_it);

#endif
