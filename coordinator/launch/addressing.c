#include "coordinator/launch/addressing.h"

#include <netdb.h>

#include "common/settings/shared.h"
#include "coordinator/launch/login.h"
#include "coordinator/system/progress.h"
#include "proxyd/http/networks.h"

enum { NETWORKS_NAMED = 4 };

/* An element of what machine_addresses() gave on the host, or NULL after the last. */
static const json_t *interface_at(const struct host *host, size_t index, union address *address)
{
    const json_t *entry = json_array_get(json_object_get(host->login->seen, "addresses"), index);
    address_parse(field_text(entry, "address"), 0, address);
    return entry;
}

static const json_t *interface_with(const struct host *host, const union address *wanted)
{
    union address address;
    const json_t *entry;
    for (size_t i = 0; (entry = interface_at(host, i, &address)); i++)
        if (address_equal(&address, wanted))
            break;
    return entry;
}

static struct address_text network_of(const json_t *entry)
{
    union address address;
    address_parse(field_text(entry, "address"), 0, &address);
    struct span bytes = address_bytes(&address);
    unsigned char *byte = (unsigned char *)bytes.data;
    uint8_t bits = (uint8_t)field_count(entry, "bits");
    for (size_t bit = bits; bit < 8 * bytes.length; bit++)
        byte[bit / 8] &= (unsigned char)~(0x80 >> bit % 8);
    struct address_text network;
    snprintf(network.text, sizeof network.text, "%.45s/%hhu", address_host(&address).text, bits);
    return network;
}

/* By the login, since two ssh commands may mean different hosts by one name. */
static char *key_of_name(const struct host *host)
{
    return xformat("%p=%s", (void *)host->login, host->given ? host->given : "");
}

/* One of the host's own addresses is best. Debian gives a host's own name a loopback address, which
 * is of no use to its peers. */
static json_t *pick_answer(const struct host *host, struct span lines)
{
    union address best = {0}, address;
    while (lines.length && !interface_with(host, &best)) {
        struct span line = span_cut(&lines, '\n');
        if (address_parse_span(span_word(&line), 0, &address) && !address_is_loopback(&address) &&
            (!best.any.sa_family || interface_with(host, &address)))
            best = address;
    }
    return best.any.sa_family ? json_string(address_host(&best).text) : json_null();
}

/* The static program has no resolver, and getent asks whatever the host itself would. */
static void look_up_on_hosts(struct hosts *hosts, const struct settings *settings, json_t *memory)
{
    struct child **asking = xcalloc(hosts->count, sizeof(struct child *));
    for (size_t i = 0; i < hosts->count; i++) {
        const struct host *host = &hosts->list[i];
        char *key = key_of_name(host);
        union address numeric;
        if (host->ready && host->given && !address_parse(host->given, 0, &numeric) &&
            !json_object_get(memory, key)) {
            struct command command = {0};
            command_add(&command, "getent");
            command_add(&command, "ahosts");
            command_add(&command, "%s", host->given);
            asking[i] = relay_start(&host->login->relay, &command);
            command_release(&command);
        }
        free(key);
    }
    int64_t deadline = loop_time() + setting_time(settings, &cluster_timeout);
    for (size_t i = 0; i < hosts->count; i++) {
        while (asking[i] && !child_ended(asking[i]) && loop_time() < deadline && !interrupted())
            loop_turn();
        struct host *host = &hosts->list[i];
        char *key = key_of_name(host);
        if (asking[i] && asking[i]->ended && !asking[i]->lost)
            json_object_set_new(memory, key,
                                pick_answer(host, buffer_span(&asking[i]->output.bytes)));
        else if (asking[i])
            host->trouble = xformat("no answer when it was asked for the address of '%s': check "
                                    "its name server, or write it as %s=ADDRESS",
                                    host->given, host->name);
        child_free(asking[i]);
        free(key);
    }
    free(asking);
}

static bool look_up_here(const struct host *host, const char *name, union address *address,
                         struct error *error)
{
    struct addrinfo *found;
    int failure = getaddrinfo(name, NULL, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    char numeric[NI_MAXHOST];
    if (!failure) {
        failure = getnameinfo(found->ai_addr, found->ai_addrlen, numeric, sizeof numeric, NULL, 0,
                              NI_NUMERICHOST);
        freeaddrinfo(found);
    }
    return (!failure && address_parse(numeric, 0, address)) ||
           FAIL(error, "no address for '%s' (%s): set cluster.network, or write it as %s=ADDRESS",
                name, failure ? gai_strerror(failure) : "it is link-local", host->name);
}

/* By default peers use the address at which ssh reached the host: that also works for an alias. */
static bool find_usual(const struct host *host, json_t *memory, union address *address,
                       struct error *error)
{
    char *key = key_of_name(host);
    struct span via = span_of(field_text(host->login->tags, "via"));
    span_last_word(&via);
    struct buffer name = {0};
    if (field_known(memory, key))
        buffer_add_text(&name, field_text(memory, key));
    else if (host->given)
        buffer_add_text(&name, host->given);
    else if (host->login->launcher->find_address)
        host->login->launcher->find_address(host->name, &name);
    else
        buffer_add(&name, span_last_word(&via));
    const char *at = strrchr(host->name, '@');
    if (!buffer_length(&name))
        buffer_add_text(&name, at ? at + 1 : host->name);
    bool ok = look_up_here(host, buffer_text(&name), address, error);
    if (ok)
        set_text(memory, key, address_host(address).text);
    buffer_release(&name);
    free(key);
    return ok;
}

static bool find_address(const struct host *host, const char *wanted, json_t *memory,
                         union address *address, struct error *error)
{
    bool found = find_usual(host, memory, address, error);
    if (!wanted || (host->given && !found))
        return found;
    struct networks networks = {0};
    networks_parse(wanted, &networks, error);
    found = found && networks_have(&networks, address);
    struct buffer others = {0};
    for (size_t i = 0; !found && !host->given && interface_at(host, i, address); i++) {
        found = networks_have(&networks, address);
        if (!address_is_loopback(address))
            buffer_format(&others, "%s %s", buffer_length(&others) ? "," : ", only",
                          address_host(address).text);
    }
    if (!found && host->given)
        error_set(error, "'%s' is %s, which is not in cluster.network (%s): correct one of the two",
                  host->given, address_host(address).text, wanted);
    else if (!found)
        error_set(error,
                  "it has no address in cluster.network (%s)%s: bring that interface up, or take "
                  "the host off cluster.hosts",
                  wanted, buffer_text(&others));
    buffer_release(&others);
    free(networks.list);
    return found;
}

/* IPv6 beside IPv4 on one interface is the same wire, and no second network. */
static void note_networks(const struct host *host, json_t *used, json_t *others)
{
    union address own, address;
    address_parse(host->address, 0, &own);
    const json_t *chosen = interface_with(host, &own), *entry;
    if (chosen)
        set_text(host->facts, "network", network_of(chosen).text);
    if (host->given || address_is_loopback(&own))
        return;
    set_count(used, chosen ? network_of(chosen).text : host->address, 1);
    for (size_t i = 0; (entry = interface_at(host, i, &address)); i++)
        if (!address_is_loopback(&address) &&
            (address.any.sa_family == own.any.sa_family ||
             strcmp(field_text(entry, "interface"), field_text(chosen, "interface")) != 0))
            set_count(others, network_of(entry).text, 1);
}

static void add_keys(struct buffer *out, json_t *set)
{
    const char *key;
    json_t *unused;
    size_t count = 0;
    json_object_foreach (set, key, unused)
        if (count++ < NETWORKS_NAMED)
            buffer_format(out, "%s%s", count > 1 ? ", " : "", key);
    buffer_format(out, "%s", count > NETWORKS_NAMED ? " and more" : "");
}

static void tell_of_others(json_t *used, json_t *others, json_t *memory)
{
    const char *key;
    json_t *unused;
    json_object_foreach (used, key, unused)
        json_object_del(others, key);
    struct buffer text = {0};
    buffer_format(&text, "the hosts have several networks. The experiment uses ");
    add_keys(&text, used);
    buffer_format(&text, ", where the launcher reaches them, and not ");
    add_keys(&text, others);
    buffer_format(&text, ". If that is a shared control network, set cluster.network");
    if (json_object_size(others) && !json_object_get(memory, buffer_text(&text))) {
        say_warning("%s", buffer_text(&text));
        set_count(memory, buffer_text(&text), 1);
    }
    buffer_release(&text);
}

/* ICP has one socket a proxy, so all must be of one family; and no peer can reach a loopback. */
static bool check_kinds(const struct hosts *hosts, struct error *error)
{
    const struct host *first = NULL;
    for (const struct host *host = hosts->list; host < hosts->list + hosts->count; host++) {
        if (!host->address)
            continue;
        first = first ? first : host;
        union address a, b;
        address_parse(first->address, 0, &a);
        address_parse(host->address, 0, &b);
        if (a.any.sa_family != b.any.sa_family ||
            address_is_loopback(&a) != address_is_loopback(&b))
            return FAIL(error,
                        "%s is at %s and %s at %s, which cannot reach each other: set "
                        "cluster.network, or give addresses "
                        "of one kind, as HOST=ADDRESS",
                        first->name, first->address, host->name, host->address);
    }
    return true;
}

bool hosts_find_addresses(struct hosts *hosts, const struct settings *settings, json_t *memory,
                          struct error *error)
{
    if (setting_is(settings, &cluster_transport, "sim"))
        return true;
    look_up_on_hosts(hosts, settings, memory);
    const char *wanted = setting_text(settings, &cluster_network);
    json_t *used = json_object(), *others = json_object();
    for (struct host *host = hosts->list; host < hosts->list + hosts->count; host++) {
        union address address;
        struct error trouble;
        if (!host->ready || host->trouble)
            continue;
        if (!find_address(host, wanted, memory, &address, &trouble)) {
            host->trouble = xstrdup(trouble.text);
            continue;
        }
        host->address = xstrdup(address_host(&address).text);
        note_networks(host, used, others);
    }
    if (!wanted)
        tell_of_others(used, others, memory);
    json_decref(used);
    json_decref(others);
    return check_kinds(hosts, error);
}
