/* Reading, checking and describing the value of one setting. */
#ifndef CACHEBED_SETTING_H
#define CACHEBED_SETTING_H
#include "common/settings/declaration.h"

/* Reads an amount with its unit. The error says what was expected. */
bool amount_parse(struct span text, enum setting_type type, double *amount, struct error *error);
/* Checks `text` against the declaration, and returns it in canonical spelling for the caller to
 * free, or NULL. */
char *setting_validate(const struct setting *setting, const char *text, struct error *error);
/* Appends what values the setting takes, in words. */
void setting_describe(const struct setting *setting, struct buffer *out);
/* The module of that name, or NULL. */
const struct module *registry_find(registry_fn *registry, const char *name);

#endif
