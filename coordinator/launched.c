#include "coordinator/launched.h"

#include "coordinator/launch/steward.h"
#include "coordinator/sim/errand.h"

int launched_main(int argc, char **argv)
{
    const char *option = argc == 2 ? argv[1] : "";
    if (strcmp(option, "--steward") == 0)
        return steward_main();
    return strcmp(option, "--simulate") == 0 ? errand_main() : -1;
}
