/* The Lua files that stand for a scheme or policy. A setting names one by its file's name. Its text
 * is read once, stays as long as the process, and travels with the settings. */
#ifndef CACHEBED_SCRIPTS_H
#define CACHEBED_SCRIPTS_H
#include "common/settings/declaration.h"

enum { SCRIPT_LIMIT = 256 << 10 };

struct script_counter {
    char *key, *help; /* "name.counter" */
};

struct script {
    char *file, *text;
    /* From the `compile` of the setting that names it: */
    const struct setting *chosen_by;
    const struct module *module;
    char *name;                      /* the section of its settings and counters */
    const struct setting **settings; /* the module's; the first `own_count` are its own */
    size_t own_count;
    struct script_counter *counters;
    size_t counter_count;
};

bool names_script(const char *text);
/* Reads and compiles a file for `setting`. If one of that name is known, it must be the same. */
struct script *script_read(const struct setting *setting, const char *path, struct error *error);
/* Takes the text that another process has read. */
void script_receive(const char *file, const char *text);

/* These give NULL if there is none. */
struct script *script_at(size_t index);
struct script *script_find(const char *file);
const struct module *script_module(const struct setting *setting, const char *file);
const struct setting *script_setting(struct span key);

#endif
