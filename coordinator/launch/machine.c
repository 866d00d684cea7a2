#include "coordinator/launch/machine.h"

#include <ifaddrs.h>
#include <math.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <unistd.h>

#include "common/process/usage.h"
#include "common/wire/address.h"

unsigned machine_cores(void)
{
    cpu_set_t set;
    uint64_t cores = sched_getaffinity(0, sizeof set, &set)
                         ? (uint64_t)sysconf(_SC_NPROCESSORS_ONLN)
                         : (uint64_t)CPU_COUNT(&set);
    /* Not every Slurm site holds a job to the cores that it was given. */
    const char *granted = getenv("SLURM_CPUS_ON_NODE");
    uint64_t most;
    if (granted && span_to_u64(span_of(granted), &most))
        cores = MIN(cores, most);
    return (unsigned)MAX(cores, 1);
}

/* Each architecture has its own word for it. */
static json_t *cpu_model(void)
{
    FILE *file = fopen("/proc/cpuinfo", "re");
    json_t *model = NULL;
    for (char line[512]; file && !model && fgets(line, sizeof line, file);) {
        struct span value = {line, strcspn(line, "\n")}, name = span_cut(&value, ':');
        line[strcspn(line, "\n")] = '\0';
        const char *text = span_trim(value).data;
        if (span_among(name, "model name|cpu model|cpu|uarch"))
            model = json_text(text);
        else if (span_is(name, "CPU part"))
            model = json_sprintf("Arm part %.16s", text);
    }
    if (file)
        fclose(file);
    return model ? model : json_null();
}

/* Steps of a fixed calculation in a microsecond of CPU time, which other work does not disturb. */
static double cpu_speed(void)
{
    enum { ROUNDS = 5, STEPS = 150000 };
    static double best;
    for (int round = best > 0 ? ROUNDS : 0; round < ROUNDS; round++) {
        uint64_t start = cpu_microseconds(), state = start;
        for (int step = 0; step < STEPS; step++)
            state = (state ^ state >> 29) * UINT64_C(0xbf58476d1ce4e5b9) + 1;
        volatile uint64_t result = state;
        (void)result;
        uint64_t took = cpu_microseconds() - start;
        best = fmax(best, STEPS / (double)MAX(took, 1));
    }
    return round(best);
}

json_t *machine_describe(void)
{
    json_t *json = json_pack("{s:o, s:i, s:f}", "cpu_model", cpu_model(), "cores",
                             (int)machine_cores(), "cpu_speed", cpu_speed());
    double load;
    set_number(json, "load", getloadavg(&load, 1) == 1 ? round(load * 100) / 100 : NAN);
    return json;
}

static union address address_from(const struct sockaddr *given, sa_family_t family)
{
    union address address = {0};
    memcpy(&address, given, family == AF_INET ? sizeof address.v4 : sizeof address.v6);
    address.any.sa_family = family;
    return address;
}

json_t *machine_addresses(void)
{
    json_t *list = json_array();
    struct ifaddrs *all;
    if (getifaddrs(&all))
        return list;
    for (const struct ifaddrs *at = all; at; at = at->ifa_next) {
        sa_family_t family = at->ifa_addr && at->ifa_netmask ? at->ifa_addr->sa_family : AF_UNSPEC;
        if ((family != AF_INET && family != AF_INET6) || !(at->ifa_flags & IFF_RUNNING))
            continue;
        union address address = address_from(at->ifa_addr, family),
                      mask = address_from(at->ifa_netmask, family);
        if (family == AF_INET6 && IN6_IS_ADDR_LINKLOCAL(&address.v6.sin6_addr))
            continue;
        int bits = 0;
        for (struct span rest = address_bytes(&mask); rest.length; rest = span_from(rest, 1))
            bits += __builtin_popcount((unsigned char)rest.data[0]);
        json_array_append_new(list,
                              json_pack("{s:o, s:s, s:i}", "interface", json_text(at->ifa_name),
                                        "address", address_host(&address).text, "bits", bits));
    }
    freeifaddrs(all);
    return list;
}
