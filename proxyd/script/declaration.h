/* What a script says of itself, turned into the declarations that a module in C has. */
#ifndef CACHEBED_DECLARATION_H
#define CACHEBED_DECLARATION_H
#include "proxyd/script/vm.h"

struct declaration {
    struct script *script;
    struct module module;
    unsigned defined; /* a bit for each callback */
    bool own_cache;
    /* The caller's: */
    const char *const *callbacks;
    unsigned required;
    bool is_scheme;
};

/* Runs the file once, and fills in the declaration and the script. */
bool declaration_read(struct declaration *declaration, struct error *error);

#endif
