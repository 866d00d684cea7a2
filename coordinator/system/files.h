/* Writing files so that a failure is noticed and leaves nothing that looks complete. */
#ifndef CACHEBED_FILES_H
#define CACHEBED_FILES_H
#include "common/base/buffer.h"
#include "common/base/error.h"
#include "common/base/json.h"

/* In a result folder, the start of the name of a trace that came through a pipe. */
#define SPOOL_PREFIX "piped-trace-"

bool write_all(int fd, struct span bytes);
/* The file appears whole or not at all. */
bool file_replace(const char *folder, const char *name, struct span bytes, struct error *error);
/* As file_replace(), for what can be made again: it does not wait for the disk. */
bool file_write(const char *folder, const char *name, struct span bytes, struct error *error);
bool file_append(const char *path, struct span bytes, struct error *error);
bool file_read(const char *path, struct buffer *out, struct error *error);
/* Makes its parents too. It may exist. */
bool folder_make(const char *path, struct error *error);
/* Removes it with all that is in it. It may be absent. Links are not followed. */
void folder_remove(const char *path);
/* Appends JSON as it is stored: indented, and with the digits that a double really has. */
void json_add_text(struct buffer *out, const json_t *json);

/* The path of a file beside our own executable, for the caller to free. */
char *path_beside_us(const char *name);

#endif
