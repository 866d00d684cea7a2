#include "common/wire/address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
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

bool address_parse_span(struct span host, unsigned port, union address *address)
{
    char text[INET6_ADDRSTRLEN] = "";
    if (host.length && host.length < sizeof text)
        memcpy(text, host.data, host.length);
    return address_parse(text, port, address);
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

struct span address_bytes(const union address *address)
{
    if (is_v4(address))
        return (struct span){(const char *)&address->v4.sin_addr, 4};
    struct span bytes = {(const char *)&address->v6.sin6_addr, 16};
    return span_from(bytes, IN6_IS_ADDR_V4MAPPED(&address->v6.sin6_addr) ? 12 : 0);
}

bool address_equal(const union address *a, const union address *b)
{
    struct span one = address_bytes(a), other = address_bytes(b);
    return address_port(a) == address_port(b) && one.length == other.length &&
           memcmp(one.data, other.data, one.length) == 0;
}

bool address_is_loopback(const union address *address)
{
    struct span bytes = address_bytes(address);
    return bytes.length == 4 ? bytes.data[0] == 127 : IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

bool address_is_wildcard(const union address *address)
{
    struct span bytes = address_bytes(address);
    return memcmp(bytes.data, &in6addr_any, bytes.length) == 0;
}

struct address_text address_host(const union address *address)
{
    struct address_text host = {""};
    struct span bytes = address_bytes(address);
    inet_ntop(bytes.length == 4 ? AF_INET : AF_INET6, bytes.data, host.text, sizeof host.text);
    return host;
}

struct address_text address_authority(const union address *address)
{
    struct address_text authority;
    snprintf(authority.text, sizeof authority.text,
             address_bytes(address).length == 4 ? "%.45s:%hu" : "[%.45s]:%hu",
             address_host(address).text, (uint16_t)address_port(address));
    return authority;
}

bool is_shortage(int number)
{
    return number == EMFILE || number == ENFILE || number == EADDRNOTAVAIL || number == ENOBUFS ||
           number == ENOMEM;
}

const char *system_error(int number)
{
    if (number == EMFILE)
        return "too many open files: raise the limit with ulimit -n";
    if (number == ENFILE)
        return "too many open files on this host: raise fs.file-max";
    if (number == EADDRNOTAVAIL)
        return "no local port is free: widen net.ipv4.ip_local_port_range";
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
    if (errno == EADDRINUSE && !address_port(address))
        cause = system_error(EADDRNOTAVAIL);
    error_set(error, "cannot listen on %s, %s port %u: %s", address_host(address).text,
              type == SOCK_STREAM ? "TCP" : "UDP", address_port(address), cause);
    close(fd);
    return -1;
}

int socket_dial(const union address *address)
{
    int fd = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || connect(fd, &address->any, address_size(address)) == 0 || errno == EINPROGRESS)
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}
