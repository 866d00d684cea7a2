/* What `cachebed` does when a coordinator has launched it on a host. */
#ifndef CACHEBED_LAUNCHED_H
#define CACHEBED_LAUNCHED_H

/* Returns an exit status, or -1 if the arguments are not of that kind. */
int launched_main(int argc, char **argv);

#endif
