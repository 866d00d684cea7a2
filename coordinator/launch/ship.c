#include "coordinator/launch/ship.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <netdb.h>
#include <openssl/evp.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "common/base/version.h"
#include "common/wire/address.h"
#include "coordinator/system/files.h"

enum { HOSTS_AT_ONCE = 32 };

struct parcel {
    const char *path, *name;
    uint64_t length;
    bool is_trace;
};

/* The work on one host: a look round, then an upload for each parcel that it lacks. */
struct errand {
    struct host *host;
    struct child *child;
    struct buffer report; /* what the look round printed */
    size_t next_parcel;
    int file; /* being sent, or -1 */
    off_t sent;
    bool done;
};

struct shipment {
    struct hosts *hosts;
    const struct settings *settings;
    struct parcel *parcels;
    size_t parcel_count;
};

/* A file is named by its content, so it is copied once, and no run ever sees a stale one. */
static char *name_by_content(const char *prefix, const char *path, uint64_t length,
                             struct error *error)
{
    FILE *file = fopen(path, "re");
    if (!file) {
        error_set(error, "%s: %s", path, strerror(errno));
        return NULL;
    }
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    EVP_DigestInit_ex(context, EVP_sha256(), NULL);
    unsigned char bytes[1 << 16];
    for (size_t got; (got = fread(bytes, 1, MIN(sizeof bytes, length), file)); length -= got)
        EVP_DigestUpdate(context, bytes, got);
    fclose(file);
    EVP_DigestFinal_ex(context, bytes, NULL);
    EVP_MD_CTX_free(context);
    struct buffer name = {0};
    buffer_format(&name, "%s-", prefix);
    for (size_t i = 0; i < 12; i++)
        buffer_format(&name, "%02x", bytes[i]);
    return buffer_detach(&name);
}

static void give_up(struct errand *errand, const struct error *error)
{
    errand->host->trouble = xstrdup(error->text);
    errand->done = true;
}

static void start_script(const struct shipment *shipment, struct errand *errand,
                         struct buffer *script)
{
    struct command command = {0};
    shipment->hosts->launcher->wrap(shipment->settings, errand->host->name, buffer_text(script),
                                    &command);
    struct error error;
    errand->child = child_start(&command, (struct child_options){errand->file}, &error);
    if (errand->child)
        child_close_input(errand->child);
    else
        give_up(errand, &error);
    command_release(&command);
    buffer_release(script);
}

/* Each line that matters is tagged, because a login script may print lines of its own. */
static void start_look(const struct shipment *shipment, struct errand *errand)
{
    const char *folder = setting_text(shipment->settings, &cluster_directory);
    struct buffer script = {0};
    buffer_format(&script, "cd; d=");
    add_shell_word(&script, span_starts(span_of(folder), "~/") ? folder + 2 : folder);
    buffer_format(&script, "; case $d in /*) ;; *) d=./$d;; esac; ");
    if (shipment->parcel_count)
        buffer_format(&script, "mkdir -p \"$d\" && cd \"$d\" || exit; ");
    buffer_format(&script, "printf '\\n@system %%s\\n@via %%s\\n@folder %%s\\n' \"$(uname -sm)\" "
                           "\"$SSH_CONNECTION\" \"$PWD\"; for f in");
    for (size_t i = 0; i < shipment->parcel_count; i++)
        buffer_format(&script, " %s", shipment->parcels[i].name);
    buffer_format(&script, "; do if test -f $f; then echo @$f here; fi; done");
    start_script(shipment, errand, &script);
}

static void start_upload(const struct shipment *shipment, struct errand *errand,
                         const struct parcel *parcel)
{
    errand->sent = 0;
    errand->file = open(parcel->path, O_RDONLY | O_CLOEXEC);
    if (errand->file < 0) {
        struct error error;
        error_set(&error, "%s: %s", parcel->path, strerror(errno));
        give_up(errand, &error);
        return;
    }
    /* Whole or not at all, even where several hosts share the folder. */
    struct buffer script = {0};
    buffer_format(&script, "cd ");
    add_shell_word(&script, errand->host->folder);
    buffer_format(&script,
                  " && t=$(mktemp .part.XXXXXX) || exit; head -c %" PRIu64 " >$t && test $(wc -c "
                  "<$t) -eq %" PRIu64 " && chmod 700 $t && mv -f $t %s || { rm -f $t; exit 1; }",
                  parcel->length, parcel->length, parcel->name);
    start_script(shipment, errand, &script);
}

static struct span tagged(const struct errand *errand, const char *tag)
{
    for (struct span rest = buffer_span(&errand->report); rest.length;) {
        struct span line = span_cut(&rest, '\n'), word = span_word(&line);
        if (span_starts(word, "@") && span_is(span_from(word, 1), tag))
            return span_trim(line);
    }
    return span_of("");
}

static bool resolve(struct host *host, const char *name, struct error *error)
{
    struct addrinfo *found;
    int failure = getaddrinfo(name, NULL, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    char numeric[NI_MAXHOST];
    if (!failure) {
        failure = getnameinfo(found->ai_addr, found->ai_addrlen, numeric, sizeof numeric, NULL, 0,
                              NI_NUMERICHOST);
        freeaddrinfo(found);
    }
    union address usable;
    if (failure || !address_parse(numeric, 0, &usable))
        return FAIL(error, "no address for '%s' (%s); write it as %s=ADDRESS", name,
                    failure ? gai_strerror(failure) : "it is link-local", host->name);
    free(host->address);
    host->address = xstrdup(numeric);
    return true;
}

/* By default peers use the address at which ssh reached the host: that also works for an alias. */
static bool find_address(const struct shipment *shipment, const struct errand *errand,
                         struct error *error)
{
    struct host *host = errand->host;
    struct span via = tagged(errand, "via");
    span_last_word(&via);
    struct buffer name = {0};
    if (host->address)
        buffer_add(&name, span_of(host->address));
    else if (shipment->hosts->launcher->find_address)
        shipment->hosts->launcher->find_address(host->name, &name);
    else
        buffer_add(&name, span_last_word(&via));
    const char *at = strrchr(host->name, '@');
    if (!buffer_length(&name))
        buffer_add(&name, span_of(at ? at + 1 : host->name));
    bool ok = resolve(host, buffer_text(&name), error);
    buffer_release(&name);
    return ok;
}

static bool read_look(const struct shipment *shipment, struct errand *errand, struct error *error)
{
    struct host *host = errand->host;
    buffer_add(&errand->report, buffer_span(&errand->child->output.bytes));
    struct span system = tagged(errand, "system"), folder = tagged(errand, "folder");
    if (!system.length)
        return FAIL(error, "its login does not run our commands");
    host->system = xstrndup(system.data, system.length);
    host->folder = xstrndup(folder.data, folder.length);
    struct utsname ours;
    uname(&ours);
    if (shipment->hosts->program &&
        !(span_is(span_word(&system), ours.sysname) && span_is(span_word(&system), ours.machine)))
        return FAIL(error,
                    "its CPU type is %s, and our programs are for %s %s: install cachebed on the "
                    "hosts, and set cluster.programs",
                    host->system, ours.sysname, ours.machine);
    return find_address(shipment, errand, error);
}

static bool has_stalled(const struct shipment *shipment, struct errand *errand)
{
    off_t sent = errand->file < 0 ? 0 : lseek(errand->file, 0, SEEK_CUR);
    if (sent > errand->sent)
        errand->child->last_heard = loop_time();
    errand->sent = sent;
    return interrupted() || loop_time() - errand->child->last_heard >
                                setting_time(shipment->settings, &cluster_timeout);
}

static void end_step(const struct shipment *shipment, struct errand *errand)
{
    struct error error;
    bool ok = errand->child->ended && !errand->child->status;
    if (!ok) {
        child_explain(errand->child, &error);
        error_prefix(&error,
                     errand->file < 0 ? "cannot log in with %s" : "cannot copy to it with %s",
                     shipment->hosts->launcher->name);
    }
    if (!ok || (errand->file < 0 && !read_look(shipment, errand, &error)))
        give_up(errand, &error);
    child_free(errand->child);
    errand->child = NULL;
    if (errand->file >= 0)
        close(errand->file);
    errand->file = -1;
}

static void advance(const struct shipment *shipment, struct errand *errand)
{
    if (errand->child && (child_ended(errand->child) || has_stalled(shipment, errand)))
        end_step(shipment, errand);
    if (!errand->done && !errand->child && !errand->host->system)
        start_look(shipment, errand);
    while (!errand->done && !errand->child && errand->next_parcel < shipment->parcel_count) {
        const struct parcel *parcel = &shipment->parcels[errand->next_parcel++];
        if ((!parcel->is_trace || errand->host->generates) && !tagged(errand, parcel->name).length)
            start_upload(shipment, errand, parcel);
    }
    errand->done = !errand->child;
}

static void run_errands(const struct shipment *shipment)
{
    size_t count = shipment->hosts->count;
    struct errand *errands = xcalloc(count, sizeof *errands);
    for (size_t i = 0; i < count; i++)
        errands[i] = (struct errand){
            .host = &shipment->hosts->list[i], .file = -1, .done = !shipment->hosts->list[i].used};
    for (;; loop_turn()) {
        size_t busy = 0;
        for (size_t i = 0; i < count; i++) {
            if (!errands[i].done && (errands[i].child || busy < HOSTS_AT_ONCE))
                advance(shipment, &errands[i]);
            busy += !errands[i].done;
        }
        if (!busy)
            break;
    }
    for (size_t i = 0; i < count; i++)
        buffer_release(&errands[i].report);
    free(errands);
}

static bool pack(struct shipment *shipment, const char *program, const struct trace_files *traces,
                 struct error *error)
{
    struct hosts *hosts = shipment->hosts;
    if (!setting_text(shipment->settings, &cluster_programs)) {
        struct stat status;
        if (stat(program, &status))
            return FAIL(error, "%s is missing: build it with make, or set cluster.programs",
                        program);
        hosts->program = name_by_content("cachebed-" CACHEBED_VERSION, program, UINT64_MAX, error);
        if (!hosts->program)
            return false;
        *APPEND(shipment->parcels, shipment->parcel_count) =
            (struct parcel){program, hosts->program, (uint64_t)status.st_size, false};
    }
    for (size_t i = 0; i < traces->count; i++) {
        const struct trace_file *file = &traces->files[i];
        char *name = name_by_content("trace", file->path, file->length, error);
        if (!name)
            return false;
        command_add(&hosts->traces, "%s", name);
        free(name);
        *APPEND(shipment->parcels, shipment->parcel_count) =
            (struct parcel){file->path, hosts->traces.words[i], file->length, true};
    }
    return true;
}

/* ICP has one socket a proxy, so all must be of one family; and no peer can reach a loopback. */
static bool check_addresses(const struct hosts *hosts, struct error *error)
{
    const struct host *first = NULL;
    for (const struct host *host = hosts->list; host < hosts->list + hosts->count; host++) {
        if (host->trouble)
            return FAIL(error, "host %s: %s", host->name, host->trouble);
        if (!host->used)
            continue;
        first = first ? first : host;
        union address a, b;
        address_parse(first->address, 0, &a);
        address_parse(host->address, 0, &b);
        if (a.any.sa_family != b.any.sa_family ||
            address_is_loopback(&a) != address_is_loopback(&b))
            return FAIL(error,
                        "%s is at %s and %s at %s, which cannot reach each other: give addresses "
                        "of one kind, as HOST=ADDRESS",
                        first->name, first->address, host->name, host->address);
    }
    return true;
}

bool hosts_prepare(struct hosts *hosts, const struct settings *settings,
                   const struct trace_files *traces, struct error *error)
{
    if (!hosts->launcher)
        return true;
    struct shipment shipment = {hosts, settings};
    char *program = path_beside_us("cachebed-static");
    bool ok = pack(&shipment, program, traces, error);
    if (ok)
        run_errands(&shipment);
    free(shipment.parcels);
    free(program);
    return ok && check_addresses(hosts, error);
}

json_t *hosts_traces(const struct hosts *hosts, const struct host *host,
                     const struct trace_files *traces)
{
    json_t *list = trace_files_to_json(traces);
    for (size_t i = 0; i < hosts->traces.count; i++) {
        char *path = xformat("%s/%s", host->folder, hosts->traces.words[i]);
        set_text(json_array_get(list, i), "path", path);
        free(path);
    }
    return list;
}
