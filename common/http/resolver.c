#include "common/http/resolver.h"

#include <event2/dns.h>

#include "common/base/list.h"

struct resolver {
    struct event_base *base;
    struct evdns_base *dns;
    char *nameserver;
    struct list lookups;
};

struct lookup {
    struct list link;
    lookup_fn *done; /* NULL once cancelled */
    void *context;
};

struct resolver *resolver_new(struct event_base *base, const char *nameserver)
{
    struct resolver *resolver = NEW(struct resolver);
    *resolver = (struct resolver){base, NULL, nameserver ? xstrdup(nameserver) : NULL};
    list_init(&resolver->lookups);
    return resolver;
}

void resolver_free(struct resolver *resolver)
{
    if (resolver->dns)
        evdns_base_free(resolver->dns, 0);
    LIST_EACH (at, &resolver->lookups)
        free(at);
    free(resolver->nameserver);
    free(resolver);
}

static void on_answer(int result, struct evutil_addrinfo *found, void *context)
{
    struct lookup *lookup = context;
    struct addresses addresses = {.problem = result ? evutil_gai_strerror(result) : "no address"};
    /* IPv4 first: on a host without a route for IPv6 those could use up the tries. */
    for (int pass = 0; pass < 2; pass++)
        for (struct evutil_addrinfo *at = found; at; at = at->ai_next)
            if (at->ai_family == (pass ? AF_INET6 : AF_INET) && addresses.count < ADDRESS_LIMIT)
                memcpy(&addresses.list[addresses.count++], at->ai_addr, at->ai_addrlen);
    if (found)
        evutil_freeaddrinfo(found);
    list_remove(&lookup->link);
    if (lookup->done)
        lookup->done(lookup->context, &addresses);
    free(lookup);
}

static bool start_dns(struct resolver *resolver)
{
    resolver->dns = evdns_base_new(resolver->base, 0);
    if (!resolver->dns)
        return false;
    if (resolver->nameserver) {
        evdns_base_nameserver_ip_add(resolver->dns, resolver->nameserver);
        evdns_base_load_hosts(resolver->dns, "/etc/hosts");
    } else {
        evdns_base_resolv_conf_parse(resolver->dns, DNS_OPTIONS_ALL, "/etc/resolv.conf");
    }
    /* Some servers do not keep the case of a name, and their answers would be thrown away. */
    evdns_base_set_option(resolver->dns, "randomize-case", "0");
    if (evdns_base_count_nameservers(resolver->dns))
        return true;
    evdns_base_free(resolver->dns, 0);
    resolver->dns = NULL;
    return false;
}

struct lookup *resolver_look_up(struct resolver *resolver, const char *host, lookup_fn *done,
                                void *context)
{
    struct addresses addresses = {.problem = "no name server can be asked"};
    addresses.count = address_parse(host, 0, &addresses.list[0]);
    if (addresses.count || (!resolver->dns && !start_dns(resolver))) {
        done(context, &addresses);
        return NULL;
    }
    struct lookup *lookup = NEW(struct lookup);
    *lookup = (struct lookup){.done = done, .context = context};
    list_append(&resolver->lookups, &lookup->link);
    struct evutil_addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_protocol = IPPROTO_TCP};
    return evdns_getaddrinfo(resolver->dns, host, NULL, &hints, on_answer, lookup) ? lookup : NULL;
}

void lookup_cancel(struct lookup *lookup)
{
    lookup->done = NULL;
}
