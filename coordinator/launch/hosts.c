#include "coordinator/launch/hosts.h"

#include "common/base/text.h"
#include "common/settings/shared.h"
#include "coordinator/system/files.h"
#include "proxyd/http/options.h"
#include "proxyd/scheme/parts/siblings.h"

static const struct launcher *const launchers[] = {&ssh_launcher, &slurm_launcher};

#define REMOTE "cluster.launcher=ssh|slurm"

/* No more than a host name, user@host or an address needs. ssh may put a name into the user's
 * ProxyCommand, which a shell reads, so quoting it here would not be enough. */
static bool is_plain_name(struct span name)
{
    for (size_t i = 0; i < name.length; i++) {
        char c = name.data[i];
        if (!is_letter(c) && !is_digit(c) && !span_has(span_of("._-:@"), c))
            return false;
        if (c == '-' && (!i || name.data[i - 1] == '@'))
            return false;
    }
    return name.length > 0;
}

static struct span without_brackets(struct span text)
{
    text = span_trim(text);
    bool bracketed = span_starts(text, "[") && text.data[text.length - 1] == ']';
    return bracketed ? span_first(span_from(text, 1), text.length - 2) : text;
}

static bool take_host(struct span *list, struct span *name, struct span *address,
                      struct error *error)
{
    struct span item = span_cut(list, ',');
    *address = item;
    *name = without_brackets(span_cut(address, '='));
    *address = without_brackets(*address);
    return (is_plain_name(*name) && (!span_has(item, '=') || is_plain_name(*address))) ||
           FAIL(error,
                "'%s' is not HOST or HOST=ADDRESS: each has only letters, digits and . _ - : @, "
                "and starts with no dash",
                text_excerpt(item).text);
}

static bool check_hosts(const char *text, struct error *error)
{
    struct span name, address;
    for (struct span rest = span_of(text); rest.length;)
        if (!take_host(&rest, &name, &address, error))
            return false;
    return true;
}

static bool check_host(const char *text, struct error *error)
{
    return strchr(text, ',') ? FAIL(error, "it takes one host") : check_hosts(text, error);
}

const struct setting cluster_launcher = {"cluster.launcher",
                                         SETTING_CHOICE,
                                         "local",
                                         .choices = "local|ssh|slurm",
                                         .needs = REAL_SOCKETS,
                                         .help =
                                             "Where the processes run, and how they get there."};

const struct setting cluster_hosts = {
    "cluster.hosts", SETTING_TEXT, .needs = REMOTE, .check = check_hosts,
    .help = "The hosts, as ssh or Slurm names them. Write HOST=ADDRESS where peers must use "
            "another address than ssh does. Under Slurm the default is the whole allocation."};

const struct setting cluster_programs = {
    "cluster.programs", SETTING_TEXT, .none = "copy", .needs = REMOTE,
    .help = "The folder in which the programs are installed on the hosts, or `path` to find them "
            "on the PATH. With copy, a static build is sent to each host that lacks it."};

const struct setting cluster_directory = {
    "cluster.directory", SETTING_TEXT, ".cache/cachebed", .needs = REMOTE,
    .help = "Where programs and traces are kept on the hosts, from the home folder. Anything in "
            "it may be deleted between runs."};

const struct setting cluster_port = {
    "cluster.port",
    SETTING_COUNT,
    "0",
    .needs = "cluster.transport=link",
    .max = 65535,
    .help = "The TCP port of the first proxy on each host; its other proxies, then the origin, "
            "count up from there. With 0 the system picks."};

const struct setting cluster_timeout = {
    "cluster.timeout",
    SETTING_DURATION,
    "15s",
    .needs = REAL_SOCKETS,
    .min = 2 * SECOND,
    .max = 500 * SECOND,
    .help = "A host or process that does not answer for this long fails the run."};

const struct setting proxy_host = {
    "proxy.host",
    SETTING_TEXT,
    .none = "auto",
    .flags = SETTING_PER_NODE,
    .needs = REMOTE,
    .check = check_host,
    .help = "The host of a proxy. With auto, the proxies are dealt to cluster.hosts in turn."};

const struct setting origin_host = {
    "origin.host",
    SETTING_TEXT,
    .none = "auto",
    .needs = REMOTE,
    .check = check_host,
    .help = "The host of the origin, which need not be in cluster.hosts. With auto, the next in "
            "turn."};

const struct setting load_hosts = {
    "load.hosts",    SETTING_TEXT,         .none = "auto",
    .needs = REMOTE, .check = check_hosts, .help = "The same for the load generators."};

/* Adds the hosts of a list that are new, and appends the index of each to *indices. */
static bool add_hosts(struct hosts *hosts, struct span list, unsigned **indices, size_t *count,
                      struct error *error)
{
    while (list.length) {
        struct span name, address;
        if (!take_host(&list, &name, &address, error))
            return false;
        unsigned index = 0;
        while (index < hosts->count && !span_is(name, hosts->list[index].name))
            index++;
        if (index == hosts->count)
            APPEND(hosts->list, hosts->count)->name = xstrndup(name.data, name.length);
        if (address.length && !hosts->list[index].address)
            hosts->list[index].address = xstrndup(address.data, address.length);
        *APPEND(*indices, *count) = index;
    }
    return true;
}

static const char *wish_of(const struct settings *settings, struct roster roster, unsigned member)
{
    struct settings own = settings_of_proxy(settings, member);
    switch (roster_kind(&roster, member)) {
    case MEMBER_PROXY:
        return setting_text(&own, &proxy_host);
    case MEMBER_ORIGIN:
        return setting_text(settings, &origin_host);
    case MEMBER_GENERATOR:
        return setting_text(settings, &load_hosts);
    default:
        return NULL;
    }
}

static bool spread(struct hosts *hosts, const struct settings *settings, struct roster roster,
                   struct span list, struct error *error)
{
    unsigned *pool = NULL;
    size_t pool_count = 0, turn = 0;
    bool ok = add_hosts(hosts, list, &pool, &pool_count, error);
    for (unsigned member = 0; ok && member < roster_size(&roster); member++) {
        const char *wish = hosts->launcher ? wish_of(settings, roster, member) : NULL;
        unsigned *wished = NULL, first_generator = roster_generator(&roster, 0);
        size_t count = 0;
        ok = !wish || add_hosts(hosts, span_of(wish), &wished, &count, error);
        if (count)
            hosts->of_member[member] =
                wished[(MAX(member, first_generator) - first_generator) % count];
        else if (pool_count)
            hosts->of_member[member] = pool[turn++ % pool_count];
        else
            ok = FAIL(error, "cluster.launcher = %s needs cluster.hosts",
                      setting_text(settings, &cluster_launcher));
        free(wished);
        if (ok) {
            hosts->list[hosts->of_member[member]].used = true;
            hosts->list[hosts->of_member[member]].generates |= member >= first_generator;
        }
    }
    free(pool);
    return ok;
}

bool hosts_place(struct hosts *hosts, const struct settings *settings, struct roster roster,
                 struct error *error)
{
    *hosts = (struct hosts){.of_member = xcalloc(roster_size(&roster), sizeof(unsigned))};
    for (size_t i = 0; i < COUNT_OF(launchers); i++)
        if (setting_is(settings, &cluster_launcher, launchers[i]->name))
            hosts->launcher = launchers[i];
    const char *given =
        hosts->launcher ? setting_text(settings, &cluster_hosts) : "localhost=127.0.0.1";
    struct buffer list = {0};
    bool ok = true;
    if (hosts->launcher && hosts->launcher->list_hosts)
        ok = hosts->launcher->list_hosts(&list, error);
    ok = ok && spread(hosts, settings, roster, given ? span_of(given) : buffer_span(&list), error);
    buffer_release(&list);
    for (unsigned member = 0; ok && member < roster_generator(&roster, 0); member++)
        if (hosts_port(hosts, settings, member) > 65535 ||
            (member < roster.proxies && hosts_icp_port(hosts, settings, member) > 65535))
            ok = FAIL(error, "%s or icp.port is too high: %s would be beyond 65535",
                      hosts_port_setting(settings)->key, roster_name(&roster, member).text);
    return ok;
}

bool hosts_check(const struct settings *settings, struct roster roster, struct error *error)
{
    struct hosts hosts;
    bool ok = hosts_place(&hosts, settings, roster, error);
    hosts_release(&hosts);
    return ok;
}

void hosts_release(struct hosts *hosts)
{
    for (size_t i = 0; i < hosts->count; i++) {
        struct host *host = &hosts->list[i];
        free(host->name);
        free(host->address);
        free(host->system);
        free(host->folder);
        free(host->trouble);
    }
    free(hosts->list);
    free(hosts->of_member);
    free(hosts->program);
    command_release(&hosts->traces);
    *hosts = (struct hosts){0};
}

static unsigned counted_up(const struct hosts *hosts, uint64_t first, unsigned member)
{
    for (unsigned before = 0; first && before < member; before++)
        first += hosts->of_member[before] == hosts->of_member[member];
    return (unsigned)first;
}

const struct setting *hosts_port_setting(const struct settings *settings)
{
    return setting_is(settings, &cluster_transport, "http") ? &http_port : &cluster_port;
}

unsigned hosts_port(const struct hosts *hosts, const struct settings *settings, unsigned member)
{
    return counted_up(hosts, setting_count(settings, hosts_port_setting(settings)), member);
}

unsigned hosts_icp_port(const struct hosts *hosts, const struct settings *settings, unsigned proxy)
{
    struct settings own = settings_of_proxy(settings, proxy);
    const struct assignment *given = setting_assignment(&own, &icp_port);
    uint64_t port = setting_count(&own, &icp_port);
    if (given && given->node)
        return (unsigned)port;
    return port ? counted_up(hosts, port, proxy) : hosts_port(hosts, settings, proxy);
}

void hosts_command(const struct hosts *hosts, const struct settings *settings,
                   const struct host *host, const char *program, struct command *command)
{
    bool probe = strcmp(program, "probe") == 0;
    char *name = xformat("cachebed-%s", probe ? "proxyd" : program), *path;
    const char *installed = setting_text(settings, &cluster_programs);
    if (!hosts->launcher)
        path = path_beside_us(name);
    else if (!installed)
        path = xformat("%s/%s", host->folder, hosts->program);
    else
        path = strcmp(installed, "path") == 0 ? xstrdup(name) : xformat("%s/%s", installed, name);

    struct command plain = {0};
    command_add(&plain, "%s", path);
    if (hosts->launcher && !installed)
        command_add(&plain, "%s", name);
    command_add(&plain, probe ? "--probe" : "--control");
    free(path);
    free(name);
    if (!hosts->launcher) {
        *command = plain;
        return;
    }
    struct buffer script = {0};
    buffer_format(&script, "cd; exec");
    if (span_starts(span_of(plain.words[0]), "~/") || plain.words[0][0] == '-') {
        char *relative = xformat("./%s", plain.words[0] + (plain.words[0][0] == '~' ? 2 : 0));
        free(plain.words[0]);
        plain.words[0] = relative;
    }
    for (size_t i = 0; i < plain.count; i++) {
        buffer_add_char(&script, ' ');
        add_shell_word(&script, plain.words[i]);
    }
    hosts->launcher->wrap(settings, host->name, buffer_text(&script), command);
    buffer_release(&script);
    command_release(&plain);
}
