/* The coordinator's one event loop, and Ctrl-C. */
#ifndef CACHEBED_LOOP_H
#define CACHEBED_LOOP_H
#include <event2/event.h>
#include <stdbool.h>

#include "common/base/time.h"

/* From here on the first SIGINT, SIGTERM or SIGHUP only sets interrupted(); a second one kills. */
void catch_interrupts(void);
/* For a stage that has nothing to save: the first ends the program, wherever it is. `undo` is
 * called in the signal's handler. */
void quit_on_interrupt(void (*undo)(void *context), void *context);
bool interrupted(void);
/* After an interrupt, a wait may take this part of cluster.timeout: by default 0.3 s, so that two
 * end within a second. */
enum { INTERRUPT_HASTE = 50 };
/* Whether a wait has gone on for so long since an interrupt. *since is 0 at first. */
bool out_of_patience(int64_t *since, int64_t patience);

struct event_base *loop_base(void);
/* Waits for something to happen, for a tenth of a second at most. */
void loop_turn(void);
/* Time spent in the loop. It stands still while the coordinator is stopped or busy, so that no
 * child is blamed for that. */
int64_t loop_time(void);

#endif
