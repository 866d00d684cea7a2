#include "common/process/usage.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

uint64_t raise_file_limit(void)
{
    struct rlimit limit = {0};
    getrlimit(RLIMIT_NOFILE, &limit);
    struct rlimit raised = {limit.rlim_max, limit.rlim_max};
    return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : limit.rlim_cur;
}

uint64_t cpu_microseconds(void)
{
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return (uint64_t)used.tv_sec * 1000000 + (uint64_t)used.tv_nsec / 1000;
}

int64_t cpu_wait_microseconds(void)
{
    FILE *file = fopen("/proc/self/schedstat", "re");
    char line[128];
    const char *second = file && fgets(line, sizeof line, file) ? strchr(line, ' ') : NULL;
    if (file)
        fclose(file);
    return second ? strtoll(second, NULL, 10) / 1000 : -1;
}

/* Not getrusage(): its peak survives exec, so it would be the coordinator's. */
uint64_t peak_memory(void)
{
    FILE *status = fopen("/proc/self/status", "re");
    if (!status)
        return 0;
    uint64_t peak = 0;
    for (char line[256]; !peak && fgets(line, sizeof line, status);)
        if (strncmp(line, "VmHWM:", 6) == 0)
            peak = strtoull(line + 6, NULL, 10) * 1024;
    fclose(status);
    return peak;
}
