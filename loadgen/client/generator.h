/* cachebed-loadgen: clients on real sockets. */
#ifndef CACHEBED_GENERATOR_H
#define CACHEBED_GENERATOR_H

int generator_main(int argc, char **argv);

#endif
