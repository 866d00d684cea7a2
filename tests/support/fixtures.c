#include "tests/support/fixtures.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "coordinator/plan/experiment.h"
#include "coordinator/system/files.h"

const struct trace_files *memory_trace(struct span bytes)
{
    static char path[64], name[] = "trace";
    static struct trace_file file = {path, name, UINT64_MAX};
    static const struct trace_files files = {&file, 1};
    static int fd = -1;
    if (fd < 0) {
        fd = memfd_create(name, MFD_CLOEXEC);
        snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    }
    if (ftruncate(fd, 0) || lseek(fd, 0, SEEK_SET) || !write_all(fd, bytes))
        abort();
    return &files;
}

struct settings settings_from(const char *text)
{
    struct experiment experiment = {0};
    for (struct span rest = span_of(text); rest.length;) {
        struct span value = span_cut(&rest, ';'), key = span_cut(&value, '=');
        char *name = xstrndup(key.data, key.length), *given = xstrndup(value.data, value.length);
        struct error error;
        if (!experiment_set(&experiment, name, given, false, "test", &error)) {
            fprintf(stderr, "%s\n", error.text);
            abort();
        }
        free(name);
        free(given);
    }
    struct settings settings = settings_copy(&experiment.base);
    experiment_release(&experiment);
    return settings;
}
