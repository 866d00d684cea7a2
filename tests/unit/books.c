#include "coordinator/run/books.h"
#include "loadgen/origin/body.h"
#include "tests/support/unit.h"

/* One proxy that saw one miss and one hit, with one count changed by `error`. */
static bool balances(unsigned member, const char *counter, int error, const char *fault)
{
    struct observation seen;
    observation_init(&seen, (struct roster){1, 0, 1});
    static const char *const reports[] = {
        "{\"counters\":{\"entered\":2,\"served_local\":1,\"origin_fetches\":1,\"hops_sent\":3}}",
        "{\"counters\":{\"requests\":1}}", "{\"counters\":{\"attempts\":2},\"fingerprint\":171}"};
    for (unsigned i = 0; i < COUNT_OF(reports); i++) {
        json_t *report = json_loads(reports[i], 0, NULL);
        json_t *counts =
            strcmp(counter, "fingerprint") ? json_object_get(report, "counters") : report;
        if (i == member)
            set_count(counts, counter, field_count(counts, counter) + (uint64_t)error);
        observe_report(&seen, i, report);
        json_decref(report);
    }
    if (fault)
        json_array_append_new(seen.events, json_pack("{s:s}", "action", fault));
    struct tally total = {0};
    tally_add(&total, &(struct ending){OUTCOME_MISS, .hops = 4});
    tally_add(&total, &(struct ending){OUTCOME_LOCAL_HIT, .hops = 2});
    json_t *survey = json_pack("{s:i, s:s}", "requests", 2, "fingerprint", "ab");
    struct error why;
    bool balanced = books_balance(&seen, &total, survey, &why);
    json_decref(survey);
    tally_release(&total);
    observation_release(&seen);
    return balanced;
}

TEST(any_count_that_is_off_by_one_unbalances_the_books)
{
    assert_true(balances(0, "entered", 0, NULL));
    static const char *const of_proxy[] = {"entered",        "served_local", "served_remote",
                                           "origin_fetches", "hops_sent",    "fetches_shared"};
    for (size_t i = 0; i < COUNT_OF(of_proxy); i++)
        assert_false(balances(0, of_proxy[i], 1, NULL));
    assert_false(balances(1, "requests", 1, NULL));
    assert_false(balances(2, "wrong_replies", 1, NULL));
    assert_false(balances(2, "fingerprint", 1, NULL));
}

TEST(a_fault_excuses_lost_answers_but_no_answer_from_nowhere)
{
    assert_true(balances(1, "requests", 1, "kill"));
    assert_false(balances(1, "requests", 1, "slow"));
    assert_false(balances(1, "requests", -1, "kill"));
    assert_false(balances(0, "served_local", -1, "kill"));
}

TEST(a_client_notices_a_changed_or_foreign_body)
{
    struct key key = key_of_number(1), other = key_of_number(2);
    struct buffer made = {0}, scratch = {0};
    struct span body = body_make(&key, 1001, &made);
    assert_true(body_is_right(&key, body, &scratch));
    assert_false(body_is_right(&other, body, &scratch));
    assert_false(body_is_right(&key, span_first(body, 1000), &scratch));
    made.data[1000] ^= 1;
    assert_false(body_is_right(&key, body, &scratch));
    buffer_release(&made);
    buffer_release(&scratch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_count_that_is_off_by_one_unbalances_the_books),
        cmocka_unit_test(a_fault_excuses_lost_answers_but_no_answer_from_nowhere),
        cmocka_unit_test(a_client_notices_a_changed_or_foreign_body),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
