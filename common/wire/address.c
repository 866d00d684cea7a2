#include "common/wire/address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

bool address_parse(const char *host, unsigned port, union address *address)
{
    memset(address, 0, sizeof *address);
    if (inet_pton(AF_INET, host, &address->v4.sin_addr) == 1) {
        address->v4.sin_family = AF_INET;
        address->v4.sin_port = htons((uint16_t)port);
    } else if (inet_pton(AF_INET6, host, &address->v6.sin6_addr) == 1) {
        address->v6.sin6_family = AF_INET6;
        address->v6.sin6_port = htons((uint16_t)port);
    }
    return address->any.sa_family != 0;
}

static bool is_v4(const union address *address)
{
    return address->any.sa_family == AF_INET;
}

socklen_t address_size(const union address *address)
{
    return is_v4(address) ? sizeof address->v4 : sizeof address->v6;
}

unsigned address_port(const union address *address)
{
    return ntohs(is_v4(address) ? address->v4.sin_port : address->v6.sin6_port);
}

void address_set_port(union address *address, unsigned port)
{
    *(is_v4(address) ? &address->v4.sin_port : &address->v6.sin6_port) = htons((uint16_t)port);
}

bool address_equal(const union address *a, const union address *b)
{
    if (a->any.sa_family != b->any.sa_family || address_port(a) != address_port(b))
        return false;
    return is_v4(a) ? a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr
                    : IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr);
}

bool address_is_loopback(const union address *address)
{
    return is_v4(address) ? ntohl(address->v4.sin_addr.s_addr) >> 24 == 127
                          : IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

const char *system_error(int number)
{
    if (number == EMFILE)
        return "too many open files: raise the limit with ulimit -n";
    if (number == ENFILE)
        return "too many open files on this host: raise fs.file-max";
    return strerror(number);
}

int socket_open(const union address *address, int type, struct error *error)
{
    int fd = socket(address->any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        error_set(error, "cannot open a socket: %s", system_error(errno));
    return fd;
}

int socket_bind(union address *address, int type, struct error *error)
{
    int fd = socket_open(address, type, error), on = 1;
    if (fd < 0)
        return -1;
    /* Only for a fixed TCP port, which the previous run may have left in TIME_WAIT. On any other
     * socket it could let two runs share a port. */
    if (type == SOCK_STREAM && address_port(address))
        setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    socklen_t size = address_size(address);
    if (bind(fd, &address->any, size) == 0 && (type != SOCK_STREAM || listen(fd, SOMAXCONN) == 0) &&
        getsockname(fd, &address->any, &size) == 0)
        return fd;
    const char *cause = errno == EADDRNOTAVAIL ? "this host has no such address" : strerror(errno);
    char host[INET6_ADDRSTRLEN] = "";
    inet_ntop(address->any.sa_family,
              is_v4(address) ? (void *)&address->v4.sin_addr : (void *)&address->v6.sin6_addr, host,
              sizeof host);
    error_set(error, "cannot listen on %s, %s port %u: %s", host,
              type == SOCK_STREAM ? "TCP" : "UDP", address_port(address), cause);
    close(fd);
    return -1;
}
