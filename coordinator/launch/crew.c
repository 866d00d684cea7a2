#include "coordinator/launch/crew.h"

#include <stdio.h>

#include "common/base/text.h"
#include "common/base/version.h"
#include "common/wire/address.h"
#include "coordinator/system/files.h"
#include "coordinator/system/progress.h"

enum { EXIT_PATIENCE = 3 * SECOND }; /* after a failure */

void crew_add(struct crew *crew, const char *name, const char *program, const struct host *host,
              json_t *configure)
{
    *APPEND(crew->processes, crew->count) = (struct process){
        xstrdup(name), program,       host, control_message("configure", configure),
        json_object(), .wanted = true};
    crew->timeout = setting_time(crew->settings, &cluster_timeout);
}

bool crew_fail(struct crew *crew, struct process *process, const struct error *error)
{
    if (crew->on_failure && process) {
        crew->on_failure(crew->context, process, error);
        process->wanted = false;
        return false;
    }
    if (crew->failed)
        return false;
    crew->failed = true;
    crew->error = *error;
    if (process)
        error_prefix(&crew->error, "%s on %s", process->name, process->host->name);
    return false;
}

const json_t *process_said(const struct process *process, const char *type)
{
    return json_object_get(process->inbox, type);
}

bool process_running(const struct process *process)
{
    return process->wanted && process->child && process_said(process, "listening");
}

void process_order(struct process *process, const char *type, json_t *fields, const char *answer)
{
    json_t *order = control_message(type, fields);
    if (answer)
        json_object_del(process->inbox, process->awaited = answer);
    if (process->child)
        child_send(process->child, order);
    json_decref(order);
}

static void write_log(struct crew *crew, const struct process *process, struct span text)
{
    if (!crew->log_folder || !text.length)
        return;
    char *path = xformat("%s/%s.log", crew->log_folder, process->name);
    struct error error;
    if (!file_append(path, text, &error))
        crew_fail(crew, NULL, &error);
    free(path);
}

static void echo(const struct process *process, struct span text)
{
    struct buffer line = {0};
    while (text.length) {
        buffer_clear(&line);
        text_add_printable(&line, span_cut(&text, '\n'));
        say("", "%s: %s", process->name, buffer_text(&line));
    }
    buffer_release(&line);
}

static void greet(struct crew *crew, struct process *process, const json_t *hello)
{
    const char *version = field_text(hello, "version");
    char *line = xformat("%s: version %s on %s, pid %.0f\n", process->name, version,
                         process->host->name, field_number(hello, "pid"));
    write_log(crew, process, span_of(line));
    free(line);
    if (strcmp(version, CACHEBED_VERSION) == 0)
        return;
    struct error error;
    error_set(&error, "it is version %s, and this is " CACHEBED_VERSION, version);
    crew_fail(crew, process, &error);
}

static void take_messages(struct crew *crew, struct process *process)
{
    json_t *message;
    struct error error;
    enum control_result result;
    while ((result = control_take(&process->child->output, &message, &error)) != CONTROL_WAIT) {
        if (result == CONTROL_BAD) {
            if (process_said(process, "hello")) /* before that, it is a login script talking */
                crew_fail(crew, process, &error);
            continue;
        }
        if (control_is(message, "hello"))
            greet(crew, process, message);
        if (crew->on_message && !crew->on_message(crew->context, message, &error))
            crew_fail(crew, NULL, &error);
        json_object_set_new(process->inbox, field_text(message, "type"), message);
    }
}

static void tend(struct crew *crew, struct process *process, bool dismissed)
{
    struct child *child = process->child;
    bool ended = child_seen_to_end(child);
    take_messages(crew, process);
    write_log(crew, process, buffer_span(&child->errors));
    if (crew->echoes)
        echo(process, buffer_span(&child->errors));
    buffer_clear(&child->errors);
    if (!ended && loop_time() - child->last_heard <= crew->timeout)
        return;
    if (process->wanted && (!dismissed || !ended || child->status)) {
        struct error error;
        child_explain(child, &error);
        crew_fail(crew, process, &error);
    }
    child_free(child);
    process->child = NULL;
    process->wanted = false;
}

static void launch(struct crew *crew, struct process *process)
{
    json_object_clear(process->inbox);
    process->awaited = "listening";
    struct error error;
    bool probe = strcmp(process->program, "probe") == 0;
    char *program = xformat("cachebed-%s", probe ? "proxyd" : process->program);
    process->child = host_start(process->host, program, probe ? "--probe" : "--control", &error);
    free(program);
    if (process->child) /* to wait for its hello would cost a round trip */
        child_send(process->child, process->configure);
    else
        crew_fail(crew, process, &error);
}

static void turn(struct crew *crew, bool dismissed)
{
    for (struct process *process = crew->processes; process < crew->processes + crew->count;
         process++)
        if (process->child && process->child->carrier &&
            (dismissed || !process_said(process, process->awaited)))
            process->child->carrier->hurry(process->child);
    loop_turn();
    bool ping = loop_time() >= crew->next_ping;
    if (ping)
        crew->next_ping = loop_time() + SECOND / 2;
    for (size_t i = 0; i < crew->count; i++) {
        struct process *process = &crew->processes[i];
        if (process->child)
            tend(crew, process, dismissed);
        if (ping && process_running(process))
            process_order(process, "ping", NULL, NULL);
    }
}

bool crew_turn(struct crew *crew)
{
    for (size_t i = 0; i < crew->count && !crew->failed && !interrupted(); i++) {
        struct process *process = &crew->processes[i];
        if (process->wanted && !process->child)
            launch(crew, process);
    }
    if (!crew->failed)
        turn(crew, false);
    return !crew->failed && !interrupted();
}

void crew_turn_regardless(struct crew *crew)
{
    turn(crew, false);
}

bool crew_await(struct crew *crew, const char *type)
{
    for (size_t i = 0; i < crew->count; i++)
        while (crew->processes[i].wanted &&
               (!crew->processes[i].child || !process_said(&crew->processes[i], type)))
            if (!crew_turn(crew))
                return false;
    return !crew->failed;
}

static const char *process_address(const struct process *process)
{
    const char *bound = field_text(process->configure, "address");
    union address address;
    return address_parse(bound, 0, &address) && !address_is_wildcard(&address)
               ? bound
               : process->host->address;
}

json_t *crew_addresses(const struct crew *crew)
{
    json_t *list = json_array();
    for (size_t i = 0; i < crew->count; i++) {
        const struct process *process = &crew->processes[i];
        json_t *entry = json_null();
        if (process_running(process)) {
            entry = json_deep_copy(process_said(process, "listening"));
            json_object_del(entry, "type");
            set_text(entry, "address", process_address(process));
        }
        json_array_append_new(list, entry);
    }
    return list;
}

void crew_dismiss(struct crew *crew)
{
    for (size_t i = 0; i < crew->count; i++)
        if (crew->processes[i].child)
            child_close_input(crew->processes[i].child);
    int64_t deadline = crew->failed ? loop_time() + EXIT_PATIENCE : NEVER, since = 0;
    for (size_t i = 0; i < crew->count; i++)
        while (crew->processes[i].child && loop_time() < deadline &&
               !out_of_patience(&since, crew->timeout / INTERRUPT_HASTE))
            turn(crew, true);
    for (size_t i = 0; i < crew->count; i++) {
        struct process *process = &crew->processes[i];
        child_free(process->child);
        json_decref(process->configure);
        json_decref(process->inbox);
        free(process->name);
    }
    free(crew->processes);
    crew->processes = NULL;
    crew->count = 0;
}
