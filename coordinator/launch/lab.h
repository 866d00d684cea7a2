/* The logins of a whole sweep. It gets the hosts of each run ready, all at once: it logs in where
 * it has not yet, copies what they lack, and finds their addresses. */
#ifndef CACHEBED_LAB_H
#define CACHEBED_LAB_H
#include "coordinator/launch/hosts.h"

extern const struct setting cluster_fanout;

struct lab;

struct lab *lab_new(void);
/* Logs out. Every child that was started on its hosts must have been freed. */
void lab_free(struct lab *lab);

/* Tries every host that is used, and notes each one's trouble. The error is that of the first. The
 * settings must outlive the lab. */
bool lab_prepare(struct lab *lab, struct hosts *hosts, const struct settings *settings,
                 const struct trace_files *traces, struct error *error);
/* From now on a trace is not sent: the hosts only say whether it would fit. */
void lab_rehearse(struct lab *lab);

/* The same in steps and without addresses, for work that can begin before all hosts are ready.
 * lab_advance() never waits. It returns whether any host is neither ready nor in trouble. */
bool lab_want(struct lab *lab, struct hosts *hosts, const struct settings *settings,
              struct error *error);
bool lab_advance(struct lab *lab, struct hosts *hosts, const struct trace_files *traces);
/* Work is about to start on a ready host. If its login is lost from now on, it stays lost until the
 * next lab_want() or lab_revive(). */
void lab_occupy(struct host *host);
/* Gives a host that is in trouble another chance, if that may help and it has rested. */
void lab_revive(struct host *host);

#endif
