/* cachebed-static: all that is launched, in one file, so that a host needs one copy. */
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "common/base/version.h"
#include "coordinator/launched.h"
#include "loadgen/client/generator.h"
#include "loadgen/origin/server.h"
#include "proxyd/net/proxy.h"

int main(int argc, char **argv)
{
    const char *program = argc > 1 ? argv[1] : "";
    if (strcmp(program, "cachebed-proxyd") == 0)
        return proxy_main(argc - 1, argv + 1);
    if (strcmp(program, "cachebed-loadgen") == 0)
        return generator_main(argc - 1, argv + 1);
    if (strcmp(program, "cachebed-origin") == 0)
        return origin_main(argc - 1, argv + 1);
    int status = strcmp(program, "cachebed") == 0 ? launched_main(argc - 1, argv + 1) : -1;
    if (status >= 0)
        return status;
    if (strcmp(program, "--version") == 0) {
        puts("cachebed-static " CACHEBED_VERSION);
        return EXIT_DONE;
    }
    bool asked = strcmp(program, "--help") == 0;
    fputs("Usage: cachebed-static cachebed-proxyd|cachebed-loadgen|cachebed-origin OPTION\n\n"
          "The programs that 'cachebed run' copies to other hosts, in one file.\n",
          asked ? stdout : stderr);
    return asked ? EXIT_DONE : EXIT_USAGE;
}
