/* cachebed-proxyd: a node on the link transport. */
#ifndef CACHEBED_PROXY_H
#define CACHEBED_PROXY_H

int proxy_main(int argc, char **argv);

#endif
