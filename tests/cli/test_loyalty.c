/* The program at a site with both money and points. */
#include <string.h>

#include "tests/cli/fixture.h"

#define CLUB " --card club.emu" AT("08:00")

static void issue_cards(void)
{
    assert_done(tapgate("init . --scheme cmc --scheme gemclub --set terminal.timezone=UTC "
                        "--set terminal.reader=card.emu"));
    assert_done(tapgate("card issue --scheme cmc --id " NUMBER AT("07:00")));
    assert_done(tapgate("card issue --scheme gemclub --id 2" CLUB));
    assert_done(tapgate("credit 100" AT("08:00")));
}

TEST(points_are_whole_and_are_kept_apart_from_money)
{
    issue_cards();
    assert_contains(assert_done(tapgate("credit 100" CLUB)).out, "+100 PTS, balance 100\n");
    assert_contains(assert_exit(tapgate("debit 0.50" CLUB), 2).err, "whole points");
    assert_contains(assert_done(tapgate("debit 30" CLUB)).out, "-30 PTS, balance 70\n");
    assert_contains(assert_done(tapgate("read" CLUB)).out, "Balance   70 PTS");
    assert_contains(assert_done(tapgate("log export")).out, ",-30,70,PTS,");
    assert_int_equal(count_lines(assert_done(tapgate("log export --format tides")).out), 2);
}

TEST(a_new_site_of_points_is_not_told_to_tap)
{
    assert_contains(assert_done(tapgate("init . --scheme gemclub")).out, "tapgate debit 30");
}

TEST(a_rule_rewards_a_paid_fare_once)
{
    issue_cards();
    assert_done(tapgate("tap" AT("08:00")));
    assert_done(tapgate("debit 2" AT("08:00")));
    assert_done(tapgate("cancel" AT("08:00")));
    assert_done(tapgate("loyalty rule 7 --points 3 --per 0.50" CLUB));
    assert_exit(tapgate("loyalty rule 7 --points 9" CLUB), 2);
    assert_exit(tapgate("loyalty rule 7 --points 9"), 2);
    assert_string_equal(assert_done(tapgate("loyalty list" CLUB)).out,
                        "Rule 7   3 points for each whole 0.50 INR paid\n");
    assert_contains(assert_exit(tapgate("loyalty run 7 --for 1" CLUB), 2).err, "took no money");
    assert_contains(assert_exit(tapgate("loyalty run 7 --for 3" CLUB), 2).err, "cancelled");
    assert_contains(assert_done(tapgate("loyalty run 7 --for 2" CLUB)).out,
                    "+9 PTS, rule 7, for #2, balance 9");
    assert_exit(tapgate("loyalty run 7 --for 2" CLUB), 1);
    assert_contains(assert_done(tapgate("loyalty run 7 1" CLUB)).out, "balance 15");
    assert_contains(assert_exit(tapgate("loyalty run 7 1" AT("08:00")), 1).err, "no loyalty rules");
    assert_done(tapgate("loyalty delete 7" CLUB));
    assert_exit(tapgate("loyalty delete 7" CLUB), 2);
    assert_done(tapgate("debit 15" CLUB));
    assert_done(tapgate("replay"));
    assert_done(tapgate("audit"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(points_are_whole_and_are_kept_apart_from_money),
        scratch_test(a_new_site_of_points_is_not_told_to_tap),
        scratch_test(a_rule_rewards_a_paid_fare_once),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
