#include "coordinator/plan/ready.h"

#include <sys/stat.h>

#include "common/base/text.h"
#include "coordinator/system/files.h"

glob_t ready_files(void)
{
    static const char *const places[] = {"../share/cachebed", "../../conf", "../../../conf"};
    glob_t found = {0};
    for (size_t i = 0; i < COUNT_OF(places) && !found.gl_pathc; i++) {
        char *place = path_beside_us(places[i]), *folder = realpath(place, NULL);
        free(place);
        if (!folder)
            continue;
        struct buffer pattern = {0};
        for (const char *c = folder; *c; c++)
            buffer_format(&pattern, strchr("*?[{},\\", *c) ? "\\%c" : "%c", *c);
        buffer_add_text(&pattern, "/{,studies/}*.ini");
        glob(buffer_text(&pattern), GLOB_BRACE, NULL, &found);
        buffer_release(&pattern);
        free(folder);
    }
    return found;
}

struct span ready_name(const char *path)
{
    const char *name = strrchr(path, '/') + 1;
    if (span_starts(span_of(name - MIN(8, name - path)), "studies/"))
        name -= 8;
    return (struct span){name, strlen(name) - strlen(".ini")};
}

char *ready_resolve(const char *operand, struct error *error)
{
    /* A folder of that name is likely to be this experiment's results. */
    struct stat status;
    if (stat(operand, &status) == 0 && !S_ISDIR(status.st_mode))
        return xstrdup(operand);
    glob_t files = ready_files();
    char *path = NULL;
    for (size_t i = 0; i < files.gl_pathc && !path; i++)
        if (span_is(ready_name(files.gl_pathv[i]), operand))
            path = xstrdup(files.gl_pathv[i]);
    globfree(&files);
    if (!path && strpbrk(operand, "./"))
        return xstrdup(operand); /* its reader says what is wrong */
    if (!path)
        error_set(error,
                  "'%s' is neither a file nor a ready experiment; 'cachebed list experiments' "
                  "shows those",
                  text_excerpt(span_of(operand)).text);
    return path;
}
