#include "coordinator/report/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "common/settings/ini.h"
#include "coordinator/plan/effective.h"
#include "coordinator/report/cells.h"
#include "coordinator/report/csv.h"
#include "coordinator/system/files.h"

#include "proxyd/scheme/scheme.h"

#define OUR_NAMES \
    "settings.ini|results.json|results.csv|summary.csv|phases.csv|nodes.csv|hosts.csv|" \
    "timeline.csv|report.html|charts|runs"

static bool make_fresh(struct folder *folder, struct error *error)
{
    char stamp[32];
    struct tm now;
    strftime(stamp, sizeof stamp, "results/%Y%m%d-%H%M%S",
             localtime_r(&(time_t){time(NULL)}, &now));
    if (!folder_make("results", error))
        return false;
    for (int n = 1;; n++) {
        free(folder->path);
        folder->path = n == 1 ? xstrdup(stamp) : xformat("%s-%d", stamp, n);
        if (mkdir(folder->path, 0777) == 0)
            return folder->made = true;
        if (errno != EEXIST)
            return FAIL(error, "cannot make the folder %s: %s", folder->path, strerror(errno));
    }
}

/* The first entry that is one of ours, for the caller to free; or NULL. */
static char *find_ours(const char *path, const char *names)
{
    DIR *listing = opendir(path);
    char *found = NULL;
    for (struct dirent *entry; listing && !found && (entry = readdir(listing));)
        if (span_among(span_of(entry->d_name), names) ||
            span_starts(span_of(entry->d_name), SPOOL_PREFIX))
            found = xstrdup(entry->d_name);
    if (listing)
        closedir(listing);
    return found;
}

static bool claim(struct folder *folder, const char *path, bool resume, struct error *error)
{
    if (path) {
        folder->path = xstrdup(path);
        folder->made = access(path, F_OK) != 0;
    }
    if (!(path ? folder_make(path, error) : make_fresh(folder, error)))
        return false;
    folder->lock = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder->lock < 0 || access(folder->path, W_OK))
        return FAIL(error, "%s: %s", folder->path, strerror(errno));
    /* Where a file system has no locks, the check for our names below still stands. */
    if (flock(folder->lock, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
        return FAIL(error, "%s: another cachebed is writing there", folder->path);
    char *ours = find_ours(folder->path, OUR_NAMES);
    folder->resumed = ours != NULL;
    bool ok = !ours || resume ||
              FAIL(error,
                   "%s already has a %s, and a result is never overwritten: choose another --out, "
                   "or add --resume to do what is missing",
                   folder->path, ours);
    free(ours);
    return ok;
}

bool folder_claim(struct folder *folder, const char *path, bool resume, struct error *error)
{
    *folder = (struct folder){.lock = -1};
    if (claim(folder, path, resume, error))
        return true;
    folder_close(folder);
    return false;
}

void folder_abandon(struct folder *folder)
{
    for (char *spool; !folder->resumed && (spool = find_ours(folder->path, "")); free(spool))
        if (unlinkat(folder->lock, spool, 0)) {
            free(spool);
            break;
        }
    if (folder->made && rmdir(folder->path) == 0 && span_starts(span_of(folder->path), "results/"))
        rmdir("results"); /* if it is empty */
}

void folder_close(struct folder *folder)
{
    if (folder->lock >= 0)
        close(folder->lock);
    free(folder->path);
    *folder = (struct folder){.lock = -1};
}

char *folder_of_run(const struct folder *folder, const struct plan *plan, size_t index)
{
    int digits = snprintf(NULL, 0, "%zu", plan->count);
    const char *scheme = setting_text(&plan->runs[index].settings, &cluster_scheme);
    return xformat("%s/runs/%0*zu-%s", folder->path, digits, index + 1, scheme);
}

json_t *folder_read_run(const char *path)
{
    char *file = xformat("%s/run.json", path);
    json_t *stored = json_load_file(file, 0, NULL);
    free(file);
    return stored;
}

json_t *folder_stored_run(const struct folder *folder, const struct plan *plan, size_t index)
{
    char *path = folder_of_run(folder, plan, index);
    json_t *stored = folder->resumed ? folder_read_run(path) : NULL;
    free(path);
    if (result_is_ok(stored))
        return stored;
    json_decref(stored);
    return NULL;
}

/* What a file says, whatever its order, comments and spelling of lists. */
static bool note_entry(void *entries, const char *key, const char *value, const char *place,
                       struct error *error)
{
    set_text(entries, key, value);
    return true;
}

/* Only what the stored file names is compared: a later version may have more settings. */
static bool check_same_settings(const char *path, struct span wanted, struct error *error)
{
    json_t *before = json_object(), *now = json_object(), *value;
    bool ok = ini_read_file(path, note_entry, before, error) &&
              ini_read(wanted, path, note_entry, now, error);
    const char *key;
    json_object_foreach (now, key, value)
        if (span_starts(span_of(key), "sweep") || span_starts(span_of(key), "node"))
            if (!json_object_get(before, key))
                set_text(before, key, "not set");
    json_object_foreach (before, key, value)
        if (ok && !json_equal(value, json_object_get(now, key)))
            ok = FAIL(error, "cannot resume another experiment: %s is '%s' in %s, and now '%s'",
                      key, json_string_value(value), path, field_text(now, key));
    json_decref(before);
    json_decref(now);
    return ok;
}

static bool check_same_requests(const struct folder *folder, const struct plan *plan,
                                struct error *error)
{
    bool ok = true;
    for (size_t i = 0; ok && i < plan->count; i++) {
        const struct run *run = &plan->runs[i];
        json_t *stored = folder_stored_run(folder, plan, i), *config = run_config(run), *value;
        const char *key;
        bool same = strcmp(field_text(json_object_get(stored, "workload"), "fingerprint"),
                           field_text(run->survey, "fingerprint")) == 0;
        json_object_foreach (json_object_get(stored, "config"), key, value)
            same &= json_is_real(value)
                        ? fabs(json_real_value(value) - field_number(config, key)) <=
                              1e-12 * json_real_value(value)
                        : json_equal(value, json_object_get(config, key));
        ok = !stored || same ||
             FAIL(error,
                  "cannot resume: run %zu (%s) in %s had other settings or other requests; "
                  "has a trace changed?",
                  i + 1, run->label, folder->path);
        json_decref(config);
        json_decref(stored);
    }
    return ok;
}

bool folder_begin(const struct folder *folder, const struct plan *plan, struct error *error)
{
    struct buffer ini = {0};
    plan_to_ini(plan, &ini);
    char *path = xformat("%s/settings.ini", folder->path);
    bool ok = folder->resumed
                  ? check_same_settings(path, buffer_span(&ini), error) &&
                        check_same_requests(folder, plan, error)
                  : file_replace(folder->path, "settings.ini", buffer_span(&ini), error);
    free(path);
    buffer_release(&ini);
    return ok;
}

bool folder_begin_run(const char *path, const struct run *run, struct error *error)
{
    folder_remove(path);
    struct buffer ini = {0};
    run_to_ini(run, &ini);
    bool ok =
        folder_make(path, error) && file_write(path, "settings.ini", buffer_span(&ini), error);
    buffer_release(&ini);
    return ok;
}

static bool save_json(const char *path, const char *name, const json_t *json, struct error *error)
{
    struct buffer text = {0};
    json_add_text(&text, json);
    bool ok = file_replace(path, name, buffer_span(&text), error);
    buffer_release(&text);
    return ok;
}

bool folder_save_run(const char *path, const json_t *result, struct error *error)
{
    return save_json(path, "run.json", result, error);
}

bool folder_save_results(const char *path, json_t *results, struct error *error)
{
    json_object_set_new(results, "cells", cells_to_json(json_object_get(results, "runs")));
    return csv_write_all(path, results, error) && save_json(path, "results.json", results, error);
}

json_t *folder_read_results(const char *path, struct error *error)
{
    struct stat status;
    bool is_folder = stat(path, &status) == 0 && S_ISDIR(status.st_mode);
    char *file = xformat("%s%s", path, is_folder ? "/results.json" : "");
    json_error_t syntax;
    json_t *results = json_load_file(file, 0, &syntax);
    bool ok = true;
    if (access(file, R_OK))
        ok = FAIL(error, "%s: %s%s", file, strerror(errno),
                  is_folder ? "; 'cachebed run --resume --out' finishes an unfinished folder" : "");
    else if (!results)
        ok = FAIL(error, "%s:%d: %s", file, syntax.line, syntax.text);
    else if (field_count(results, "format") > RESULTS_FORMAT)
        ok = FAIL(error, "%s is in format %.0f, from a later cachebed", file,
                  field_number(results, "format"));
    else if (!field_count(results, "format") || !json_array_size(json_object_get(results, "runs")))
        ok = FAIL(error, "%s holds no results of cachebed", file);
    free(file);
    if (!ok)
        json_decref(results);
    return ok ? results : NULL;
}
