#include "coordinator/run/books.h"

#include <inttypes.h>

struct check {
    const char *left_name;
    uint64_t left;
    const char *right_name;
    uint64_t right;
    /* A fault can lose an answer that was sent, so the right side may then be the larger. */
    enum { ALWAYS_EQUAL, AT_MOST_IF_FAULTY, ANY_IF_FAULTY } rule;
};

bool books_saw_fault(const struct observation *seen)
{
    for (size_t i = 0; i < json_array_size(seen->events); i++)
        if (span_among(span_of(field_text(json_array_get(seen->events, i), "action")),
                       "kill|restart|pause"))
            return true;
    return observed_sum(seen, MEMBER_PROXY, "links_lost") +
               observed_sum(seen, MEMBER_GENERATOR, "links_lost") >
           0;
}

static uint64_t fingerprint_of(const struct observation *seen)
{
    uint64_t sum = 0;
    for (unsigned i = 0; i < seen->roster.generators; i++)
        sum += field_count(observed(seen, roster_generator(&seen->roster, i)), "fingerprint");
    return sum;
}

bool books_balance(const struct observation *seen, const struct tally *total, const json_t *survey,
                   struct error *error)
{
    const struct tally_counters *clients = &total->counters;
    uint64_t at_origin = observed_sum(seen, MEMBER_ORIGIN, "requests");
    uint64_t attempts = observed_sum(seen, MEMBER_GENERATOR, "attempts");
    const struct check checks[] = {
        {"requests that ended", clients->requests, "in the workload",
         field_count(survey, "requests") - field_count(survey, "warmup"), ALWAYS_EQUAL},
        {"wrong replies", observed_sum(seen, MEMBER_GENERATOR, "wrong_replies"), "allowed", 0,
         ALWAYS_EQUAL},
        {"errors", clients->errors, "expected", 0, ANY_IF_FAULTY},
        {"attempts past load.timeout", observed_sum(seen, MEMBER_GENERATOR, "timeouts"), "expected",
         0, ANY_IF_FAULTY},
        {"misses", clients->misses, "requests at the origin", at_origin, AT_MOST_IF_FAULTY},
        {"requests at the origin", at_origin, "sent to it",
         observed_sum(seen, MEMBER_PROXY, "origin_fetches"), ANY_IF_FAULTY},
        {"local hits", clients->local_hits, "by the proxies' count",
         observed_sum(seen, MEMBER_PROXY, "served_local"), AT_MOST_IF_FAULTY},
        {"remote hits", clients->remote_hits, "by the proxies' count",
         observed_sum(seen, MEMBER_PROXY, "served_remote"), AT_MOST_IF_FAULTY},
        {"requests that entered", observed_sum(seen, MEMBER_PROXY, "entered"), "that ended",
         clients->requests, ANY_IF_FAULTY},
        {"hops in the replies", (uint64_t)total->hops.sum, "messages sent",
         attempts + observed_sum(seen, MEMBER_PROXY, "hops_sent") +
             observed_sum(seen, MEMBER_DISPATCHER, "hops_sent") + at_origin,
         AT_MOST_IF_FAULTY},
    };
    bool faulty = books_saw_fault(seen);
    struct buffer wrong = {0};
    for (const struct check *check = checks; check < checks + COUNT_OF(checks); check++) {
        bool excused = faulty && (check->rule == ANY_IF_FAULTY ||
                                  (check->rule == AT_MOST_IF_FAULTY && check->left < check->right));
        if (check->left != check->right && !excused)
            buffer_format(&wrong, "; %" PRIu64 " %s, against %" PRIu64 " %s", check->left,
                          check->left_name, check->right, check->right_name);
    }
    if (fingerprint_of(seen) != strtoull(field_text(survey, "fingerprint"), NULL, 16))
        buffer_format(&wrong, "; other requests were sent than were read before the run (did a "
                              "trace change?)");
    bool balanced = !buffer_length(&wrong) ||
                    FAIL(error, "the books do not balance:%s", buffer_text(&wrong) + 1);
    buffer_release(&wrong);
    return balanced;
}
