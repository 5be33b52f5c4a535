/* What the SAM is asked while the card waits, and what is done before and after. */
#include "tests/support/meter.h"

enum {
    CHALLENGE_BYTES = 15
};

TEST(no_card_waits_for_more_of_the_sam_than_it_must)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        struct meter meter;

        meter_open(&meter, tg_catalogue_at(i));
        meter_second_ride(&meter);
        assert_int_equal(meter.waited.exchanges, meter_fewest(&meter).exchanges);
        assert_int_equal(meter.waited.bytes, meter_fewest(&meter).bytes);
        meter_close(&meter);
    }
}

TEST(a_challenge_fetched_between_taps_serves_one_tap)
{
    struct meter meter;

    meter_open(&meter, tg_catalogue_find("cmc"));
    meter_second_ride(&meter);
    gate_wait(meter.gate, 3600);
    meter_tap(&meter);
    assert_int_equal(meter.waited.exchanges, meter_fewest(&meter).exchanges + 1);
    assert_int_equal(meter.waited.bytes, meter_fewest(&meter).bytes + CHALLENGE_BYTES);
    meter_close(&meter);
}

TEST(an_idle_terminal_asks_for_one_challenge)
{
    struct meter meter;

    meter_open(&meter, tg_catalogue_find("cmc"));
    meter_second_ride(&meter);
    meter.sam.traffic = (struct traffic){ 0 };
    for (int i = 0; i < 3; i++)
        meter_rest(&meter);
    assert_int_equal(meter.sam.traffic.bytes, CHALLENGE_BYTES);
    meter_close(&meter);
}

TEST(a_challenge_that_a_torn_card_has_seen_is_not_used_again)
{
    struct meter meter;

    meter_open(&meter, tg_catalogue_find("cmc"));
    meter_rest(&meter);
    assert_int_equal(gate_tear(meter.gate, meter.chip, TAP, TG_LOSE_COMMAND)->outcome, TG_IN_DOUBT);
    meter.sam.traffic = (struct traffic){ 0 };
    meter_rest(&meter);
    assert_int_equal(meter.sam.traffic.bytes, CHALLENGE_BYTES);
    meter_tap(&meter);
    meter_close(&meter);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(no_card_waits_for_more_of_the_sam_than_it_must),
        scratch_test(a_challenge_fetched_between_taps_serves_one_tap),
        scratch_test(an_idle_terminal_asks_for_one_challenge),
        scratch_test(a_challenge_that_a_torn_card_has_seen_is_not_used_again),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
