/* A numeric IPv4 or IPv6 address with a port, and the sockets that are made for one. */
#ifndef CACHEBED_ADDRESS_H
#define CACHEBED_ADDRESS_H
#include <netinet/in.h>
#include <sys/socket.h>

#include "common/base/error.h"
#include "common/base/span.h"

union address {
    struct sockaddr any; /* its family is 0 for no address */
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* False if `host` is not numeric. */
bool address_parse(const char *host, unsigned port, union address *address);
bool address_parse_span(struct span host, unsigned port, union address *address);
socklen_t address_size(const union address *address);
unsigned address_port(const union address *address);
void address_set_port(union address *address, unsigned port);
bool address_equal(const union address *a, const union address *b);
bool address_is_loopback(const union address *address);
bool address_is_wildcard(const union address *address);
/* Its 4 or 16 bytes. An IPv4 address in IPv6's form counts as IPv4. */
struct span address_bytes(const union address *address);

struct address_text {
    char text[INET6_ADDRSTRLEN + 8];
};
struct address_text address_host(const union address *address);
/* With the port, as a URL has it. */
struct address_text address_authority(const union address *address);

/* A non-blocking socket, or -1. */
int socket_open(const union address *address, int type, struct error *error);
/* A non-blocking socket, bound, and listening if it is SOCK_STREAM; or -1. With port 0 the
 * system picks one, which is stored in *address. */
int socket_bind(union address *address, int type, struct error *error);
/* A non-blocking TCP socket that is connecting; or -1, with errno set. */
int socket_dial(const union address *address);
/* Whether the error is this host's own lack of files, ports or memory. */
bool is_shortage(int number);
/* strerror(), which also names the limit to raise where one was hit. */
const char *system_error(int number);

#endif
