/* cachebed-proxyd: a node on the link or http transport. */
#ifndef CACHEBED_PROXY_H
#define CACHEBED_PROXY_H

int proxy_main(int argc, char **argv);

#endif
