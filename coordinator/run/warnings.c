#include "coordinator/run/warnings.h"

#include "common/settings/shared.h"

static void warn(json_t *warnings, double count, const char *what)
{
    if (count > 0)
        json_array_append_new(warnings, json_sprintf("%.0f %s", count, what));
}

json_t *warnings_of(const struct run *run, const struct observation *seen, const json_t *total)
{
    json_t *warnings = json_array();
    double requests = field_number(total, "requests");
    warn(warnings, field_number(total, "errors"), "requests ended in an error");
    warn(warnings, field_number(total, "icp_timeouts"),
         "requests waited out icp.timeout; some of their misses may have been remote hits");
    warn(warnings, (double)observed_sum(seen, MEMBER_PROXY, "dropped"),
         "messages were dropped as malformed or unasked for");
    /* In a closed loop on one site a wait here only takes the place of a wait elsewhere. */
    if (field_known(total, "offered_per_s") || setting_time(&run->settings, &network_delay))
        warn(warnings, (double)observed_sum(seen, MEMBER_PROXY, "icp_waits"),
             "requests waited for room in the UDP buffers, which adds to their latency: raise "
             "net.core.rmem_max and icp.buffer");
    if (!run->faults.count && !seen->failed && !seen->interrupted)
        warn(warnings,
             (double)(observed_sum(seen, MEMBER_PROXY, "links_lost") +
                      observed_sum(seen, MEMBER_GENERATOR, "links_lost")),
             "times a link was lost with no fault scheduled; the logs say which and why");
    if (seen->outside && !seen->failed && !seen->interrupted)
        warn(warnings, field_number(total, "origin_requests") - field_number(total, "misses"),
             "requests reached the origin beside those of the misses");
    double capped = (double)observed_sum(seen, MEMBER_GENERATOR, "late_for_cluster");
    double behind = (double)observed_sum(seen, MEMBER_GENERATOR, "late_for_generator");
    if (capped > requests / 100)
        warn(warnings, capped,
             "requests left over 10 ms late: the cluster could not keep up with the rate, with "
             "load.concurrency requests in flight");
    if (behind > requests / 100)
        warn(warnings, behind,
             "requests left over 10 ms late: the generator could not keep up with the rate; try "
             "more load.generators");
    return warnings;
}
