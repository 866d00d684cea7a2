/* From the text of load.trace to files. */
#ifndef CACHEBED_SOURCES_H
#define CACHEBED_SOURCES_H
#include "coordinator/plan/experiment.h"
#include "loadgen/trace/files.h"

/* Adds the files that a comma list of names and globs stands for. A relative one is sought in
 * `folder` first, if there is one. Stdin and pipes have the length UINT64_MAX. */
bool sources_find(const char *list, const char *folder, struct trace_files *files,
                  struct error *error);
/* Rewrites every load.trace of the experiment as a list of whole paths. A run reads its trace more
 * than once, so stdin and pipes are first saved in `spool_folder`. */
bool sources_settle(struct experiment *experiment, const char *spool_folder, struct error *error);

#endif
