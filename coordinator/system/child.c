#include "coordinator/system/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/text.h"
#include "common/wire/address.h"

enum { ERRORS_LIMIT = 1 << 20 };

void command_add(struct command *command, const char *format, ...)
{
    char *word = NULL;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&word, format, arguments) < 0)
        abort();
    va_end(arguments);
    command->words = xrealloc(command->words, (command->count + 2) * sizeof *command->words);
    command->words[command->count++] = word;
    command->words[command->count] = NULL;
}

void command_release(struct command *command)
{
    for (size_t i = 0; i < command->count; i++)
        free(command->words[i]);
    free(command->words);
    *command = (struct command){0};
}

void add_shell_word(struct buffer *out, const char *text)
{
    buffer_add_char(out, '\'');
    for (; *text; text++) /* outside the quotes, these two also survive csh and fish */
        buffer_format(out, strchr("'\\!", *text) ? "'\\%c'" : "%c", *text);
    buffer_add_char(out, '\'');
}

static void close_pipe(struct child *child, int which)
{
    if (!child->pipes[which])
        return;
    int fd = event_get_fd(child->pipes[which]);
    event_free(child->pipes[which]);
    close(fd);
    child->pipes[which] = NULL;
}

static void write_input(evutil_socket_t fd, short what, void *context)
{
    struct child *child = context;
    ssize_t sent = write(fd, buffer_span(&child->input).data, buffer_length(&child->input));
    if (sent < 0 && errno != EAGAIN && errno != EINTR) {
        close_pipe(child, STDIN_FILENO);
        return;
    }
    buffer_drop(&child->input, (size_t)MAX(sent, 0));
    if (buffer_length(&child->input))
        event_add(child->pipes[STDIN_FILENO], NULL);
}

static void read_output(evutil_socket_t fd, short what, void *context)
{
    struct child *child = context;
    child->last_heard = loop_time();
    if (!control_fill(&child->output, fd))
        close_pipe(child, STDOUT_FILENO);
    if (child->on_output && what)
        child->on_output(child->context);
}

void child_add_errors(struct child *child, struct span bytes)
{
    if (buffer_length(&child->errors) < ERRORS_LIMIT)
        buffer_add(&child->errors, bytes);
    size_t room = sizeof child->last_words - 1;
    bytes = span_from(bytes, bytes.length - MIN(bytes.length, room));
    size_t had = strlen(child->last_words), kept = MIN(had, room - bytes.length);
    memmove(child->last_words, child->last_words + had - kept, kept);
    memcpy(child->last_words + kept, bytes.data, bytes.length);
    child->last_words[kept + bytes.length] = '\0';
}

static void read_errors(evutil_socket_t fd, short what, void *context)
{
    struct child *child = context;
    char bytes[4096];
    ssize_t got = read(fd, bytes, sizeof bytes);
    if (got > 0)
        child_add_errors(child, (struct span){bytes, (size_t)got});
    else if (got == 0 || (errno != EAGAIN && errno != EINTR))
        close_pipe(child, STDERR_FILENO);
}

static void become(const struct command *command, struct child_options options, int pipes[3][2])
{
    if (options.shares_session)
        setpgid(0, 0);
    else
        setsid();
    if (options.dies_with_us)
        prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGPIPE, SIG_DFL);
    dup2(pipes[0][0], STDIN_FILENO);
    dup2(pipes[1][1], STDOUT_FILENO);
    dup2(pipes[2][1], STDERR_FILENO);
    if (!options.folder || chdir(options.folder) == 0)
        execvp(command->words[0], command->words);
    fprintf(stderr, "cannot run %s: %s\n", command->words[0], strerror(errno));
    _exit(127);
}

struct child *child_start(const struct command *command, struct child_options options,
                          struct error *error)
{
    struct event_base *base = loop_base();
    int pipes[3][2], made = 0;
    while (made < 3 && pipe2(pipes[made], O_CLOEXEC) == 0)
        made++;
    pid_t pid = made == 3 ? fork() : -1;
    if (pid == 0)
        become(command, options, pipes);
    if (pid < 0) {
        error_set(error, "cannot start a process: %s",
                  errno == EAGAIN ? "too many: raise the limit with ulimit -u"
                                  : system_error(errno));
        for (int i = 0; i < made * 2; i++)
            close(pipes[i / 2][i % 2]);
        return NULL;
    }
    struct child *child = NEW(struct child);
    child->pid = pid;
    child->last_heard = loop_time();
    static const event_callback_fn callbacks[] = {write_input, read_output, read_errors};
    for (int i = 0; i < 3; i++) {
        int ours = pipes[i][i == 0];
        close(pipes[i][i != 0]);
        evutil_make_socket_nonblocking(ours);
        child->pipes[i] =
            event_new(base, ours, i ? EV_READ | EV_PERSIST : EV_WRITE, callbacks[i], child);
        if (i)
            event_add(child->pipes[i], NULL);
    }
    return child;
}

void child_write(struct child *child, struct span bytes)
{
    if (child->carrier)
        child->carrier->write(child, bytes);
    if (!child->pipes[STDIN_FILENO])
        return;
    buffer_add(&child->input, bytes);
    write_input(event_get_fd(child->pipes[STDIN_FILENO]), 0, child);
}

void child_queue(struct child *child, struct span bytes)
{
    if (!child->pipes[STDIN_FILENO])
        return;
    buffer_add(&child->input, bytes);
    event_add(child->pipes[STDIN_FILENO], NULL);
}

void child_send(struct child *child, const json_t *message)
{
    struct buffer line = {0};
    control_encode(&line, message);
    child_write(child, buffer_span(&line));
    buffer_release(&line);
}

void child_close_input(struct child *child)
{
    if (child->carrier)
        child->carrier->close_input(child);
    close_pipe(child, STDIN_FILENO);
}

/* The end of a pipe is not waited for: an ssh master that stays behind may hold it open. */
bool child_ended(struct child *child)
{
    if (child->ended || child->carrier ||
        waitpid(child->pid, &child->status, WNOHANG) != child->pid)
        return child->ended;
    child->ended = true;
    for (int i = STDOUT_FILENO; i <= STDERR_FILENO; i++) {
        for (errno = 0; child->pipes[i] && errno != EAGAIN;)
            event_get_callback(child->pipes[i])(event_get_fd(child->pipes[i]), 0, child);
        close_pipe(child, i);
    }
    return true;
}

bool child_seen_to_end(struct child *child)
{
    bool quiet = !child->pipes[STDOUT_FILENO] || loop_time() - child->last_heard > SECOND;
    return quiet && child_ended(child);
}

void child_explain(const struct child *child, struct error *error)
{
    struct buffer words = {0};
    for (struct span rest = span_of(child->last_words); rest.length;) {
        struct span line = span_cut(&rest, '\n');
        line.length -= line.length && line.data[line.length - 1] == '\r';
        if (line.length)
            buffer_format(&words, "%s", buffer_length(&words) ? " / " : "; its last words: ");
        text_add_printable(&words, line);
    }
    if (child->lost)
        error_set(error, "%s", child->lost);
    else if (!child->ended)
        error_set(error, "no answer within cluster.timeout%s", buffer_text(&words));
    else if (WIFSIGNALED(child->status))
        error_set(error, "ended by signal %d (%s)%s", WTERMSIG(child->status),
                  strsignal(WTERMSIG(child->status)), buffer_text(&words));
    else
        error_set(error, "exited with status %d%s", WEXITSTATUS(child->status),
                  buffer_text(&words));
    buffer_release(&words);
}

void child_free(struct child *child)
{
    if (!child)
        return;
    for (int i = 0; i < 3; i++)
        close_pipe(child, i);
    if (!child->ended && !child->carrier) {
        kill(-child->pid, SIGKILL); /* its own group: a proxy command of ssh goes with it */
        kill(child->pid, SIGKILL);
        /* Thousands of sockets take seconds to close, and nobody who interrupts wants to wait. */
        waitpid(child->pid, NULL, interrupted() ? WNOHANG : 0);
    }
    buffer_release(&child->output.bytes);
    buffer_release(&child->errors);
    buffer_release(&child->input);
    free(child->lost);
    if (child->carrier)
        child->carrier->free(child);
    else
        free(child);
}

bool command_run(const struct command *command, const char *folder, int64_t timeout,
                 struct buffer *output, struct error *error)
{
    struct child *child = child_start(command, (struct child_options){true, folder}, error);
    if (!child)
        return false;
    child_close_input(child);
    for (int64_t end = loop_time() + timeout;
         !child_ended(child) && loop_time() < end && !interrupted();)
        loop_turn();
    bool ok = child->ended && child->status == 0;
    if (!ok && interrupted()) {
        error_set(error, "it was interrupted");
    } else if (!ok) {
        child_explain(child, error);
        error_prefix(error, "%s", command->words[0]);
    }
    if (output)
        buffer_add(output, buffer_span(&child->output.bytes));
    child_free(child);
    return ok;
}
