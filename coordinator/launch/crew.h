/* The processes of one run, and the conversation with them. Any that dies unasked or falls silent
 * fails the crew, and every wait then ends. */
#ifndef CACHEBED_CREW_H
#define CACHEBED_CREW_H
#include "coordinator/launch/hosts.h"

struct process {
    char *name;
    const char *program;
    const struct host *host;
    json_t *configure; /* its first order */
    json_t *inbox;     /* its latest message of each type */
    struct child *child;
    bool wanted;         /* it should be running */
    const char *awaited; /* the type of message that it was last asked for */
};

struct crew {
    const struct hosts *hosts;
    const struct settings *settings;
    const char *log_folder; /* NULL for no logs */
    /* Optional: sees each message before it goes to the inbox. False fails the crew. */
    bool (*on_message)(void *context, const json_t *message, struct error *error);
    /* Optional: takes each failure, and the crew then goes on without that process. */
    void (*on_failure)(void *context, const struct process *process, const struct error *error);
    void *context;
    struct process *processes;
    size_t count;
    bool failed;
    bool echoes;        /* what the processes write to stderr */
    struct error error; /* the first */
    int64_t next_ping, timeout;
};

/* Adds a process, which starts in a later crew_turn(). `configure` is consumed. */
void crew_add(struct crew *crew, const char *name, const char *program, const struct host *host,
              json_t *configure);
/* Keeps the first error only. Returns false. */
bool crew_fail(struct crew *crew, struct process *process, const struct error *error);
/* Waits for something to happen. False once the crew has failed or the user has interrupted. */
bool crew_turn(struct crew *crew);
/* The same, for the winding up after that: only the deadline ends it. */
void crew_turn_regardless(struct crew *crew);

/* Sends an order, and forgets the last `answer`, if one is named. `fields` is consumed. */
void process_order(struct process *process, const char *type, json_t *fields, const char *answer);
const json_t *process_said(const struct process *process, const char *type);
bool process_running(const struct process *process);
/* Waits until every wanted process has said `type`. */
bool crew_await(struct crew *crew, const char *type);
/* Where each wanted process listens, as the "members" order lists it. */
json_t *crew_addresses(const struct crew *crew);
/* Ends every process and frees all. One that does not exit cleanly fails the crew. */
void crew_dismiss(struct crew *crew);

#endif
