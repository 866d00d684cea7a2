/* libFuzzer's entry point. FUZZ_TARGET names the parser. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/support/fuzz_targets.h"

int LLVMFuzzerTestOneInput(const char *data, size_t size);

int LLVMFuzzerTestOneInput(const char *data, size_t size)
{
    const char *name = getenv("FUZZ_TARGET");
    const struct fuzz_target *target = fuzz_targets;
    while (target->name && (!name || strcmp(target->name, name) != 0))
        target++;
    if (!target->name) {
        fputs("set FUZZ_TARGET to the name of a folder in tests/fuzz/seeds\n", stderr);
        abort();
    }
    target->run((struct span){data, size});
    return 0;
}
