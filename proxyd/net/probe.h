/* What `cachebed check` starts on each host: it listens where a proxy would, and times a TCP
 * handshake and a UDP echo to each of the others. Then it tries a full-size packet by each. */
#ifndef CACHEBED_PROBE_H
#define CACHEBED_PROBE_H

int probe_main(void);

#endif
