/* Experiment files: INI as people save it. */
#ifndef CACHEBED_INI_H
#define CACHEBED_INI_H
#include "common/base/buffer.h"
#include "common/base/error.h"

enum { INI_FILE_LIMIT = 1 << 20 };

/* `key` is "section.name" in lower case; `place` is "file:line". False stops the reading. */
typedef bool ini_entry_fn(void *context, const char *key, const char *value, const char *place,
                          struct error *error);

bool ini_read_file(const char *path, ini_entry_fn *entry, void *context, struct error *error);
/* As ini_read_file(), on the file's bytes. */
bool ini_read(struct span bytes, const char *path, ini_entry_fn *entry, void *context,
              struct error *error);
/* Appends a value, quoted where it would not otherwise read back the same. */
void ini_add_value(struct buffer *out, const char *value);

#endif
