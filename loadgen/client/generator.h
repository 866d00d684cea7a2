/* cachebed-loadgen: clients on the link transport. */
#ifndef CACHEBED_GENERATOR_H
#define CACHEBED_GENERATOR_H

int generator_main(int argc, char **argv);

#endif
