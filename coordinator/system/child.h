/* A process that the coordinator started, with its stdin, stdout and stderr. */
#ifndef CACHEBED_CHILD_H
#define CACHEBED_CHILD_H
#include <sys/types.h>

#include "common/process/control.h"
#include "coordinator/system/loop.h"

/* The words of a command line. All zeros is empty. */
struct command {
    char **words; /* NULL-terminated */
    size_t count;
};

void command_add(struct command *command, const char *format, ...) PRINTF_LIKE(2, 3);
void command_release(struct command *command);
/* Appends `text` as one word for a POSIX shell. */
void add_shell_word(struct buffer *out, const char *text);

struct child;

/* What stands in for the pipes of a child on another host. It also fills in the child's fields. */
struct carrier {
    void (*write)(struct child *child, struct span line);
    void (*close_input)(struct child *child);
    void (*free)(struct child *child);
    void (*hurry)(struct child *child); /* says that we wait for its next line, or its end */
};

struct child {
    const struct carrier *carrier; /* NULL on this machine */
    pid_t pid;
    struct control_reader output; /* what it wrote to stdout and nobody has taken */
    struct buffer errors;         /* the same of stderr, up to 1 MiB */
    char last_words[600];
    int64_t last_heard; /* on the loop's clock */
    bool ended;
    int status;
    char *lost; /* why its end is not known, or NULL */
    /* Optional: called from the loop when there is more output, or none will come. */
    void (*on_output)(void *context);
    void *context;
    struct event *pipes[3];
    struct buffer input;
};

struct child_options {
    bool dies_with_us;  /* not for ssh or srun, which must live to pass on the end of stdin */
    const char *folder; /* to run it in, or NULL */
    /* Linux schedules each session as a group, and moves lone processes between cores so often that
     * a local cluster loses an eighth of its speed. */
    bool shares_session;
};

/* It gets no Ctrl-C. In a session of its own it has no terminal to prompt on either. */
struct child *child_start(const struct command *command, struct child_options options,
                          struct error *error);
/* Kills it if it still runs. */
void child_free(struct child *child);
void child_send(struct child *child, const json_t *message);
/* To a child on another host, only one whole line at a time. */
void child_write(struct child *child, struct span bytes);
/* The same, but they leave with whatever else this turn of the loop adds. Only on this machine. */
void child_queue(struct child *child, struct span bytes);
void child_close_input(struct child *child);
/* Whether it has ended. If so, all that it wrote has been read. */
bool child_ended(struct child *child);
/* As child_ended(), and cheap enough to ask of hundreds on every turn. It may be a second late. */
bool child_seen_to_end(struct child *child);
/* Takes what it wrote to stderr. */
void child_add_errors(struct child *child, struct span bytes);
/* Says how it ended, with its last words. */
void child_explain(const struct child *child, struct error *error);
/* Runs a command to its end, for at most `timeout`, and appends its stdout to `output`. */
bool command_run(const struct command *command, const char *folder, int64_t timeout,
                 struct buffer *output, struct error *error);

#endif
