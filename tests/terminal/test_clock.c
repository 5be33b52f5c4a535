/* A terminal whose clock has no battery. */
#include "tests/support/rig.h"

#define DAYS(count) ((int64_t)(count)*TG_DAY * 1000)

/* Makes the gate's clock the system's, and sets it to so long after the journal was made. */
static void set_clock(struct gate *gate, int64_t ms)
{
    gate->clock.setting.boot = 1;
    gate->clock.setting.time.ms = tg_journal_created_ms(gate->journal) + ms;
}

static struct tg_link *card_good_for(struct rig *fixture, int64_t days)
{
    set_clock(fixture->gate, 0);
    int64_t today = tg_time_day(fixture->gate->clock.setting.time);
    struct tg_card_order order = { "7", today, today + days, .autoload = 0 };

    return rig_card_of(fixture, &order);
}

GATE_TEST(a_time_before_the_last_row_is_flagged_and_served)
{
    gate_wait(gate, -90);
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    assert_int_equal(gate_row(gate, 2).clock.behind_ms, 90000);
    assert_int_equal(gate_run(gate, card, VERIFY)->clock.behind_ms, 0);
}

GATE_TEST(passback_goes_by_the_monotonic_clock_within_a_boot)
{
    gate->clock.setting.boot = 1;
    gate_run(gate, card, TAP);
    gate->clock.setting.time.ms += 3600000;
    assert_told(gate_run(gate, card, TAP), "declined passback");
    gate->clock.setting.time.ms -= 3600000;
    gate->clock.setting.uptime_ms += 60000;
    assert_told(gate_run(gate, card, TAP), "approved -150 700");
    gate->clock.setting.boot = 2;
    gate->clock.setting.uptime_ms += 60000;
    assert_told(gate_run(gate, card, TAP), "declined passback");
}

GATE_TEST(a_clock_set_back_does_not_revive_a_card)
{
    struct tg_link *brief = card_good_for(fixture, 10);

    set_clock(gate, DAYS(11));
    gate_run(gate, card, VERIFY);
    gate_set(gate, "terminal", "stop", "after a restart");
    set_clock(gate, DAYS(1));
    assert_told(gate_run(gate, brief, VERIFY), "declined expired");
    gate->clock.setting.time.ms = 0;
    assert_told(gate_run(gate, brief, VERIFY), "declined expired");
}

GATE_TEST(a_wrong_date_far_ahead_expires_nobody_for_good)
{
    struct tg_link *brief = card_good_for(fixture, 10);

    for (int day = 0; day < 7; day++) {
        set_clock(gate, DAYS(5000 + day));
        assert_told(gate_run(gate, brief, VERIFY), "declined expired");
    }
    set_clock(gate, DAYS(1));
    assert_told(gate_run(gate, brief, VERIFY), "approved 0 0");
    set_clock(gate, DAYS(5010));
    gate_run(gate, brief, VERIFY);
    set_clock(gate, DAYS(2));
    assert_told(gate_run(gate, brief, VERIFY), "approved 0 0");
}

GATE_TEST(a_time_given_by_hand_is_never_believed)
{
    struct tg_link *brief = card_good_for(fixture, 10);

    set_clock(gate, DAYS(11));
    gate->clock.setting.boot = 0;
    assert_told(gate_run(gate, brief, VERIFY), "declined expired");
    set_clock(gate, DAYS(1));
    assert_told(gate_run(gate, brief, VERIFY), "approved 0 0");
}

GATE_TEST(a_leap_that_lasts_is_believed_until_the_clock_is_trusted)
{
    struct tg_link *brief = card_good_for(fixture, 10);

    set_clock(gate, DAYS(400));
    gate_run(gate, card, VERIFY);
    set_clock(gate, DAYS(407));
    gate_run(gate, card, VERIFY);
    set_clock(gate, DAYS(1));
    assert_told(gate_run(gate, brief, VERIFY), "declined expired");
    gate_set(gate, "terminal", "clock", "trusted");
    gate_run(gate, card, VERIFY);
    gate_set(gate, "terminal", "clock", "checked");
    assert_told(gate_run(gate, brief, VERIFY), "approved 0 0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        gate_test(a_time_before_the_last_row_is_flagged_and_served),
        gate_test(passback_goes_by_the_monotonic_clock_within_a_boot),
        gate_test(a_clock_set_back_does_not_revive_a_card),
        gate_test(a_wrong_date_far_ahead_expires_nobody_for_good),
        gate_test(a_time_given_by_hand_is_never_believed),
        gate_test(a_leap_that_lasts_is_believed_until_the_clock_is_trusted),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
