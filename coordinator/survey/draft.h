/* A prepared trace while it is written. Its file has no name, so nothing is left of it however the
 * process ends. */
#ifndef CACHEBED_DRAFT_H
#define CACHEBED_DRAFT_H
#include "coordinator/survey/dictionary.h"
#include "loadgen/workload/prepared.h"

struct draft {
    int fd;
    uint64_t requests;
    struct buffer unwritten;
};

/* Whoever gets `fd` closes it, also after a failure. */
bool draft_open(struct draft *draft, struct error *error);
bool draft_add(struct draft *draft, const struct prepared_request *request, struct error *error);
bool draft_set_time(struct draft *draft, uint64_t position, int64_t time, struct error *error);
/* Each object's note is its size. Keys and next uses are left out unless it is `for_replay`. */
bool draft_finish(struct draft *draft, struct dictionary *objects, bool own_sizes, bool for_replay,
                  struct error *error);

#endif
