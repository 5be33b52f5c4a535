/* replay --gtfs: the journal's taps under another feed. */
#include "tests/cli/fixture.h"
#include "tests/support/feed.h"

#define ONE " --card 1.emu"
#define TWO " --card 2.emu"
#define ENTER(stop) " --set terminal.mode=entry --set terminal.stop=" stop
#define LEAVE(stop) " --set terminal.mode=exit --set terminal.stop=" stop

/* It charges 1.25 for any ride. */
static void make_two_riders(void)
{
    assert_done(tapgate("init . --scheme pboc --set terminal.timezone=Asia/Kolkata "
                        "--set fares.gtfs=feed --set terminal.route=R --set terminal.stop=A"));
    feed_write_v1("feed", "1.25,INR,0,");
    for (int card = 1; card <= 2; card++) {
        assert_done(tapgate("card issue --id 1000000%d --card %d.emu" AT("07:00"), card, card));
        assert_done(tapgate("credit 50 --card %d.emu" AT("07:10"), card));
    }
}

static void tap(const char *options)
{
    assert_done(tapgate("tap %s", options));
}

static struct run reprice(const char *feed)
{
    return assert_done(tapgate("replay --json --gtfs %s", feed));
}

static void check_costs(const json_t *line, int64_t taps, int64_t paid, int64_t would_pay)
{
    assert_int_equal(number_in(line, "taps"), taps);
    assert_int_equal(number_in(line, "paid"), paid);
    assert_int_equal(number_in(line, "would_pay"), would_pay);
}

TEST(each_card_earns_the_transfers_of_the_other_feed)
{
    make_two_riders();
    tap(TWO AT("08:00"));
    tap(ONE AT("08:01"));
    tap(ONE AT("08:30"));
    tap(TWO AT("09:30"));
    tap(ONE AT("09:45"));
    tap(TWO AT("09:50"));
    assert_exit(tapgate("tap" TWO AT("09:50")), 1);
    tap(TWO AT("12:00"));
    assert_done(tapgate("cancel" TWO AT("12:01")));
    feed_write_v1("other", "2,INR,,3600");
    struct run run = reprice("other");

    assert_string_equal(text_in(json_line(run, 1), "card"), "0000000010000002");
    check_costs(json_line(run, 0), 3, 375, 400);
    check_costs(json_line(run, 1), 4, 375, 400);
    check_costs(json_line(run, 2), 7, 750, 800);
    assert_int_equal(number_in(json_line(run, 2), "cards"), 2);
    check_costs(json_line(reprice("feed"), 2), 7, 750, 750);
    assert_contains(assert_done(tapgate("replay --gtfs other")).out,
                    "7.50        8.00        0.50");
}

TEST(entry_at_another_gate_is_followed_and_unknown_fares_are_apart)
{
    make_two_riders();
    tap(ONE ENTER("A") " --set terminal.journal=entry.db" AT("08:00"));
    tap(ONE LEAVE("B") AT("08:20"));
    tap(ONE ENTER("A") AT("10:00"));
    tap(ONE LEAVE("C") AT("10:20"));
    feed_write_v1("other", "3,INR,0,");
    feed_put("other", "fare_rules.txt", "fare_id,origin_id,destination_id\nride,1,2\n");
    const json_t *total = json_line(reprice("other"), 1);

    check_costs(total, 2, 125, 300);
    assert_int_equal(number_in(total, "unknown_taps"), 1);
    assert_int_equal(number_in(total, "unknown_paid"), 125);
    assert_contains(tapgate("replay --gtfs other").out, "1 tap with no fare in this feed");
    feed_write_v1("other", "3,USD,0,");
    assert_contains(assert_exit(tapgate("replay --gtfs other"), 2).err, "in USD");
}

TEST(cap_is_reached_by_the_other_prices)
{
    make_two_riders();
    for (int hour = 10; hour < 13; hour++)
        assert_done(tapgate("tap --set fares.cap=5" ONE AT("%d:00"), hour));
    feed_write_v1("other", "2,INR,0,");
    check_costs(json_line(reprice("other"), 0), 3, 375, 500);
}

static void write_categories(const char *folder, const char *products)
{
    feed_write_v1(folder, "9,INR,0,");
    feed_put(folder, "rider_categories.txt",
             "rider_category_id,is_default_fare_category\nadult,1\nchild,0\n");
    feed_put(folder, "fare_leg_rules.txt", "fare_product_id\nP\n");
    feed_put(folder, "fare_products.txt", products);
}

TEST(category_and_pass_stay_with_their_cards)
{
#define PRODUCTS "fare_product_id,rider_category_id,amount,currency\n"
    make_two_riders();
    write_categories("feed", PRODUCTS "P,adult,2,INR\nP,child,1,INR\n");
    write_categories("other", PRODUCTS "P,adult,3,INR\nP,child,0.50,INR\n");
    assert_done(tapgate("card issue --id 10000003 --rider child --card 3.emu" AT("07:00")));
    assert_done(tapgate("credit 5 --card 3.emu" AT("07:10")));
    assert_done(tapgate("pass --until 2026-02-01" TWO AT("07:20")));
    for (int card = 1; card <= 3; card++)
        assert_done(tapgate("tap --set fares.passes=yes --card %d.emu" AT("08:00"), card));
    struct run run = reprice("other");

    check_costs(json_line(run, 0), 1, 200, 300);
    check_costs(json_line(run, 1), 1, 0, 0);
    check_costs(json_line(run, 2), 1, 100, 50);
}

TEST(an_entry_is_not_priced_again_when_the_clocks_go_back)
{
#define LONDON(time) " --set terminal.timezone=Europe/London --at 2026-10-25T" time
    make_two_riders();
    tap(ONE ENTER("A") LONDON("01:50:00+01:00"));
    tap(ONE LEAVE("B") LONDON("01:05:00+00:00") " --set fares.cap=9");
    tap(ONE ENTER("B") LONDON("01:20:00+00:00") " --set fares.cap=9");
    tap(ONE LEAVE("C") LONDON("01:30:00+00:00") " --set fares.cap=9");
    check_costs(json_line(reprice("feed"), 1), 4, 250, 250);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(each_card_earns_the_transfers_of_the_other_feed),
        scratch_test(entry_at_another_gate_is_followed_and_unknown_fares_are_apart),
        scratch_test(cap_is_reached_by_the_other_prices),
        scratch_test(category_and_pass_stay_with_their_cards),
        scratch_test(an_entry_is_not_priced_again_when_the_clocks_go_back),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
