/* cachebed-origin: the origin on real sockets. */
#ifndef CACHEBED_ORIGIN_SERVER_H
#define CACHEBED_ORIGIN_SERVER_H

int origin_main(int argc, char **argv);

#endif
