/* The coordinator's one event loop, and Ctrl-C. */
#ifndef CACHEBED_LOOP_H
#define CACHEBED_LOOP_H
#include <event2/event.h>
#include <stdbool.h>

#include "common/base/time.h"

/* From here on the first SIGINT, SIGTERM or SIGHUP only sets interrupted(); a second one kills. */
void catch_interrupts(void);
bool interrupted(void);
/* How long a run may then take to say what it has counted. The command ends within a second. */
enum { INTERRUPT_PATIENCE = 300 * MILLISECOND };

struct event_base *loop_base(void);
/* Waits for something to happen, for a tenth of a second at most. */
void loop_turn(void);
/* Time spent in the loop. It stands still while the coordinator is stopped or busy, so that no
 * child is blamed for that. */
int64_t loop_time(void);

#endif
