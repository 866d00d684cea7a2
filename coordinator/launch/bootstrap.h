/* From a shell on a host to a steward there: the script that a login runs, and what it means when
 * that fails. Each line of the script's that matters starts with a tag, because a login script may
 * print lines of its own:
 *
 *   @system, @via   uname, and SSH_CONNECTION
 *   @send           it lacks the program, and now reads it from stdin
 *   @got N          that many bytes have arrived
 *   @unwritable     the system's words, after @room with the line of df
 *   @start          the steward comes next */
#ifndef CACHEBED_BOOTSTRAP_H
#define CACHEBED_BOOTSTRAP_H
#include "coordinator/launch/launcher.h"

/* cachebed-static, which is copied to the hosts. */
struct parcel {
    char *path;
    char *name; /* by its content, so it is copied once, and no run ever sees a stale one */
    uint64_t length;
};

bool parcel_pack(struct parcel *parcel, struct error *error);
void parcel_release(struct parcel *parcel);

/* cluster.directory as a path from the home folder, for the caller to free. */
char *bootstrap_folder(const struct settings *settings);
/* Adds the words that start `program`, such as "cachebed-origin", on a host. `parcel` is NULL where
 * the programs are installed. */
void bootstrap_words(const struct settings *settings, const struct parcel *parcel,
                     const char *program, struct command *command);
void bootstrap_script(const struct settings *settings, const struct parcel *parcel,
                      struct buffer *script);
/* Why the script ended without a steward, although the login worked. `tags` are its lines. */
void bootstrap_explain(const struct settings *settings, const struct parcel *parcel,
                       const json_t *tags, const struct child *shell, struct error *error);
/* Why `what` could not be written to the folder. `room` is negative if it is not known. */
void explain_unwritable(const struct settings *settings, const char *cause, const char *what,
                        uint64_t length, double room, struct error *error);

#endif
