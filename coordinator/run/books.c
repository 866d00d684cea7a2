#include "coordinator/run/books.h"

#include <inttypes.h>

struct check {
    const char *left_name;
    uint64_t left;
    const char *right_name;
    uint64_t right;
    /* A fault can lose an answer that was sent, so the right side may then be the larger. */
    enum { ALWAYS_EQUAL, AT_MOST, AT_MOST_IF_FAULTY, ANY_IF_FAULTY } rule;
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

static void apply(const struct check *checks, size_t count, bool faulty, struct buffer *wrong)
{
    for (const struct check *check = checks; check < checks + count; check++) {
        bool may_be_less = check->rule == AT_MOST || (faulty && check->rule == AT_MOST_IF_FAULTY);
        if (check->left != check->right && !(faulty && check->rule == ANY_IF_FAULTY) &&
            !(may_be_less && check->left < check->right))
            buffer_format(wrong, "; %" PRIu64 " %s, against %" PRIu64 " %s", check->left,
                          check->left_name, check->right, check->right_name);
    }
}

static void check_proxies(const struct observation *seen, const struct tally *total,
                          struct buffer *wrong)
{
    const struct tally_counters *clients = &total->counters;
    uint64_t at_origin = observed_sum(seen, MEMBER_ORIGIN, "requests");
    uint64_t attempts = observed_sum(seen, MEMBER_GENERATOR, "attempts");
    const struct check checks[] = {
        {"misses", clients->misses - clients->collapsed, "requests at the origin", at_origin,
         AT_MOST_IF_FAULTY},
        {"collapsed misses", clients->collapsed, "by the proxies' count",
         observed_sum(seen, MEMBER_PROXY, "fetches_shared"), AT_MOST_IF_FAULTY},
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
    apply(checks, COUNT_OF(checks), books_saw_fault(seen), wrong);
}

/* Proxies from outside report nothing, and may ask the origin of their own accord. */
static void check_outsiders(const struct observation *seen, const struct tally *total,
                            struct buffer *wrong)
{
    const struct check checks[] = {
        {"retries", total->counters.retries, "expected", 0, ALWAYS_EQUAL},
        {"misses", total->counters.misses, "requests at the origin",
         observed_sum(seen, MEMBER_ORIGIN, "requests"), AT_MOST},
    };
    apply(checks, COUNT_OF(checks), false, wrong);
}

bool books_balance(const struct observation *seen, const struct tally *total, const json_t *survey,
                   struct error *error)
{
    const struct check checks[] = {
        {"requests that ended", total->counters.requests, "in the workload",
         field_count(survey, "requests") - field_count(survey, "warmup"), ALWAYS_EQUAL},
        {"wrong replies", observed_sum(seen, MEMBER_GENERATOR, "wrong_replies"), "allowed", 0,
         ALWAYS_EQUAL},
        {"errors", total->counters.errors, "expected", 0, ANY_IF_FAULTY},
        {"attempts past load.timeout", observed_sum(seen, MEMBER_GENERATOR, "timeouts"), "expected",
         0, ANY_IF_FAULTY},
    };
    struct buffer wrong = {0};
    apply(checks, COUNT_OF(checks), books_saw_fault(seen), &wrong);
    (seen->outside ? check_outsiders : check_proxies)(seen, total, &wrong);
    if (fingerprint_of(seen) != strtoull(field_text(survey, "fingerprint"), NULL, 16))
        buffer_format(
            &wrong,
            "; other requests were sent than were read before the run (did a trace change?)");
    for (unsigned i = 0; buffer_length(&wrong) && i < seen->roster.generators; i++) {
        const json_t *generator = observed(seen, roster_generator(&seen->roster, i));
        if (field_known(generator, "first_failure")) {
            buffer_format(&wrong, "; the first failure was at %s",
                          field_text(generator, "first_failure"));
            break;
        }
    }
    bool balanced = !buffer_length(&wrong) ||
                    FAIL(error, "the books do not balance:%s", buffer_text(&wrong) + 1);
    buffer_release(&wrong);
    return balanced;
}
