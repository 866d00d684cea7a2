#include "common/process/control.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "common/base/text.h"
#include "common/base/version.h"
#include "common/process/usage.h"

bool control_fill(struct control_reader *reader, int fd)
{
    enum { READ_SIZE = 64 << 10 };
    ssize_t got = read(fd, buffer_reserve(&reader->bytes, READ_SIZE), READ_SIZE);
    if (got > 0)
        reader->bytes.end += (size_t)got;
    return got > 0 || (got < 0 && (errno == EAGAIN || errno == EINTR));
}

bool control_take_line(struct control_reader *reader, struct span *line)
{
    struct span bytes = buffer_span(&reader->bytes), fresh = span_from(bytes, reader->searched);
    const char *end = memchr(fresh.data, '\n', fresh.length);
    if (!end && bytes.length <= CONTROL_LINE_LIMIT) {
        reader->searched = bytes.length;
        return false;
    }
    *line = span_first(bytes, end ? (size_t)(end - bytes.data) : bytes.length);
    reader->searched = 0;
    buffer_drop(&reader->bytes, line->length + (end != NULL));
    return true;
}

json_t *control_decode(struct span line)
{
    json_t *message = json_loadb(line.data, line.length, 0, NULL);
    if (*field_text(message, "type"))
        return message;
    json_decref(message);
    return NULL;
}

enum control_result control_take(struct control_reader *reader, json_t **message,
                                 struct error *error)
{
    struct span line;
    if (!control_take_line(reader, &line))
        return CONTROL_WAIT;
    *message = control_decode(line);
    if (*message)
        return CONTROL_MESSAGE;
    error_set(error, "not a control message: '%s'", text_excerpt(line).text);
    return CONTROL_BAD;
}

json_t *control_message(const char *type, json_t *fields)
{
    json_t *message = fields ? fields : json_object();
    set_text(message, "type", type);
    return message;
}

bool control_is(const json_t *message, const char *type)
{
    return strcmp(field_text(message, "type"), type) == 0;
}

void control_encode(struct buffer *out, const json_t *message)
{
    json_add_line(out, message, JSON_COMPACT);
}

void control_say(const char *type, json_t *fields)
{
    json_t *message = control_message(type, fields);
    struct buffer line = {0};
    control_encode(&line, message);
    json_decref(message);
    if (fputs(buffer_text(&line), stdout) < 0 || fflush(stdout))
        _Exit(EXIT_FAILED);
    buffer_release(&line);
}

json_t *control_await(struct control_reader *reader)
{
    for (;;) {
        json_t *message;
        struct error error;
        enum control_result result = control_take(reader, &message, &error);
        if (result == CONTROL_MESSAGE)
            return message;
        if (result == CONTROL_BAD) {
            fprintf(stderr, "stdin: %s\n", error.text);
            _Exit(EXIT_USAGE);
        }
        if (!control_fill(reader, STDIN_FILENO))
            return NULL;
    }
}

void control_greet(void)
{
    signal(SIGPIPE, SIG_IGN);
    raise_file_limit();
    putchar('\n'); /* a login script may have left a line unfinished */
    control_say("hello", json_pack("{s:s, s:i}", "version", CACHEBED_VERSION, "pid", getpid()));
}

int control_begin(int argc, char **argv, const char *program, const char *job)
{
    const char *option = argc == 2 ? argv[1] : "";
    if (strcmp(option, "--version") == 0) {
        printf("%s %s\n", program, CACHEBED_VERSION);
        return EXIT_DONE;
    }
    if (strcmp(option, "--control") != 0) {
        bool asked = strcmp(option, "--help") == 0 || strcmp(option, "-h") == 0;
        fprintf(asked ? stdout : stderr,
                "Usage: %s --control | --help | --version\n\n%s\n\n"
                "'cachebed run' starts it with --control, directs it in JSON lines on stdin and\n"
                "stdout, and ends it by closing stdin. See 'cachebed --help'.\n",
                program, job);
        return asked ? EXIT_DONE : EXIT_USAGE;
    }
    control_greet();
    return -1;
}
