/* The stated rules of docs/fares.md, at separate terminals, under the feed of feed_write_v2. */
#include <stdio.h>

#include "terminal/driver.h"
#include "terminal/fares/price.h"
#include "tests/support/feed.h"
#include "tests/support/network.h"
#include "tests/support/program.h"

#define TRANSFERS "bus,bus,-1,3600,1,0,\nrail,bus,,3600,1,2,both\n"

static void in_scheme(const char *scheme, void (*test)(struct network *))
{
    struct network network;

    feed_write_v2("feed", TRANSFERS);
    network_open(&network, tg_catalogue_find(scheme));
    network_feed(&network, "../feed");
    test(&network);
    network_close(&network);
}

#define NETWORK_TEST(name, schemes)                                                                \
    static void name##_body(struct network *net);                                                  \
    TEST(name)                                                                                     \
    {                                                                                              \
        for (size_t i = 0; i < TG_COUNT(schemes); i++)                                             \
            in_scheme((schemes)[i], name##_body);                                                  \
    }                                                                                              \
    static void name##_body(struct network *net)

static const char *const all[] = { "cmc", "pboc", "cipurse", "nrg" };
static const char *const refunding[] = { "cmc", "cipurse" };

/* "fare -100", "transfer 0 owed 50" or "declined funds". */
static const char *said(const struct tg_entry *row)
{
    static char text[80];
    int length =
        sprintf(text, "%s %lld", row->related ? "recovery" : row->basis, (long long)row->amount);

    if (row->owed != 0)
        sprintf(text + length, " owed %lld", (long long)row->owed);
    return row->outcome == TG_APPROVED ? text : told(row);
}

static const struct tg_entry *here(struct network *net, struct tg_request request)
{
    return gate_run(net->gate, net->card, request);
}

static void reach(struct network *net, enum tg_mode mode, const char *stop)
{
    network_wait(net, 100);
    network_gate(net, mode, stop, mode == TG_MODE_FLAT ? "BUS" : "RAIL");
}

static const char *tap(struct network *net, enum tg_mode mode, const char *stop)
{
    reach(net, mode, stop);
    return said(here(net, TAP));
}

static int64_t tear(struct network *net, enum tg_mode mode, const char *stop)
{
    reach(net, mode, stop);
    return gate_tear(net->gate, net->card, TAP, TG_LOSE_ANSWER)->seq;
}

#define assert_bus(words) assert_string_equal(tap(net, TG_MODE_FLAT, "A"), words)
#define assert_in(stop, words) assert_string_equal(tap(net, TG_MODE_ENTRY, stop), words)
#define assert_out(stop, words) assert_string_equal(tap(net, TG_MODE_EXIT, stop), words)
#define assert_here(request, words) assert_string_equal(said(here(net, request)), words)

NETWORK_TEST(entry_asks_for_the_lowest_fare_and_a_short_exit_stays_open, all)
{
    network_card(net, NULL, 199);
    assert_in("A", "declined funds");
    here(net, CREDIT(1));
    assert_in("A", "entry 0");
    assert_out("C", "declined funds");
    here(net, CREDIT(300));
    assert_out("C", "fare -500");
    network_set(net, "minimum", "0");
    assert_in("A", "entry 0");
}

NETWORK_TEST(an_incomplete_journey_costs_the_highest_fare_once, all)
{
    assert_out("B", "missing_entry -500");
    assert_in("A", "entry 0");
    assert_in("B", "missing_exit -500");
    assert_out("A", "fare -200");
    network_set(net, "incomplete", "3");
    assert_in("A", "entry 0");
    network_wait(net, 14301);
    assert_out("B", "too_long -300");
    assert_in("A", "entry 0");
    assert_bus("missing_exit -400");
    assert_in("A", "entry 0");
}

NETWORK_TEST(leaving_by_the_same_station_is_free_for_a_while, all)
{
    assert_in("A1", "entry 0");
    assert_in("A2", "same_stop 0");
    assert_out("A1", "same_stop 0");
    assert_in("A1", "entry 0");
    network_wait(net, 1101);
    assert_out("A2", "fare -200");
    assert_in("C", "entry 0");
    network_wait(net, 1101);
    assert_out("C", "same_stop -500");
}

NETWORK_TEST(no_fare_is_refused_unless_the_flat_fare_stands_in, all)
{
    assert_in("D", "declined no_fare");
    assert_in("A", "entry 0");
    assert_out("D", "declined no_fare");
    network_set(net, "no_fare", "flat");
    assert_out("D", "no_fare -150");
}

NETWORK_TEST(a_through_fare_takes_in_legs_that_have_none, all)
{
    feed_write_v1("v1", "10.00,INR,1,");
    feed_put("v1", "routes.txt", "route_id\nRAIL\n");
    feed_put("v1", "fare_rules.txt", "fare_id,origin_id,destination_id\nride,1,3\n");
    network_feed(net, "v1");
    network_set(net, "no_fare", "flat");
    assert_in("A", "entry 0");
    assert_out("B", "no_fare -150");
    assert_in("B", "no_fare 0");
    assert_out("C", "transfer -850");
}

NETWORK_TEST(a_transfer_outlives_the_feed_and_keeps_its_clock_all_day, all)
{
    assert_bus("fare -100");
    feed_write_v2("next", TRANSFERS);
    feed_put("next", "stops.txt", "stop_id\n0\nD\nC\nB\nA\n");
    feed_put(
        "next", "fare_products.txt",
        "fare_product_id,amount,currency\nbus,1.20,INR\nshort,2,INR\nlong,5,INR\nboth,1,INR\n");
    network_feed(net, "next");
    for (int ride = 1; ride < 40; ride++) {
        network_wait(net, 1200);
        assert_bus(ride % 3 ? "transfer 0" : "fare -120");
    }
}

NETWORK_TEST(a_cancelled_tap_earns_no_transfer_and_is_not_spent, all)
{
    network_set(net, "cap", "1");
    assert_bus("fare -100");
    assert_int_equal(here(net, CANCEL)->amount, 100);
    assert_bus("fare -100");
    here(net, DEBIT(100));
    assert_int_equal(here(net, CANCEL)->amount, 100);
    assert_bus("transfer 0");
}

NETWORK_TEST(a_negative_step_is_owed_repaid_once_and_no_free_ride, all)
{
    network_set(net, "passback", "0");
    assert_in("A", "entry 0");
    assert_out("B", "fare -200");
    assert_bus("transfer 0 owed 50");
    int64_t seq = net->gate->result.entry.seq;

    assert_int_equal(here(net, TAP)->related, 0);
    assert_int_equal(here(net, REFUND(seq))->amount, 50);
    assert_here(REFUND(seq), "declined nothing_owed");
}

NETWORK_TEST(a_deposit_is_refunded_at_the_exit_or_else_owed, refunding)
{
    network_set(net, "charge", "entry");
    assert_in("A", "deposit -500");
    here(net, CREDIT(10));
    assert_out("B", "fare 300");
    assert_here(CANCEL, "declined nothing_to_cancel");
    assert_in("A", "deposit -500");
    assert_in("B", "deposit -500");
    here(net, DEBIT(400));
    assert_out("A", "fare 0 owed 300");
    assert_int_equal(here(net, REFUND(net->gate->result.entry.seq))->amount, 300);
    assert_in("A", "deposit -500");
    here(net, CANCEL);
    assert_out("B", "fare -200");
}

NETWORK_TEST(a_torn_deposit_that_an_exit_has_settled_is_not_owed, refunding)
{
    network_set(net, "charge", "entry");
    int64_t seq = tear(net, TG_MODE_ENTRY, "A");
    struct gate *entry = net->gate;

    assert_out("B", "fare 300");
    assert_told(gate_run(entry, net->card, REFUND(seq)), "declined nothing_owed");
}

NETWORK_TEST(a_torn_tap_is_recovered_only_in_its_own_mode, all)
{
    tear(net, TG_MODE_ENTRY, "A");
    gate_set(net->gate, "terminal", "mode", "exit");
    gate_set(net->gate, "terminal", "stop", "B");
    assert_here(TAP, "fare -200");
    assert_in("A", "entry 0");
    tear(net, TG_MODE_EXIT, "B");
    network_wait(net, 600);
    assert_here(TAP, "recovery 0");
    assert_here(TAP, "missing_entry -500");
}

NETWORK_TEST(a_torn_tap_that_admitted_nobody_starts_no_journey, all)
{
    int64_t seq = tear(net, TG_MODE_FLAT, "A");

    network_wait(net, 100);
    assert_here(TAP, "fare -100");
    assert_int_equal(gate_row(net->gate, seq).owed, 100);
    tear(net, TG_MODE_ENTRY, "A");
    network_wait(net, 2000);
    assert_here(TAP, "entry 0");
}

NETWORK_TEST(a_torn_tap_that_admitted_nobody_hides_no_open_entry, all)
{
    assert_in("A", "entry 0");
    int64_t seq = tear(net, TG_MODE_ENTRY, "B");

    network_wait(net, 2000);
    assert_here(TAP, "missing_exit -500");
    assert_int_equal(gate_row(net->gate, seq).owed, 500);
}

NETWORK_TEST(the_cap_holds_until_midnight_however_many_taps_follow, all)
{
    network_set(net, "cap", "6");
    network_card(net, NULL, 650);
    assert_in("A", "entry 0");
    assert_out("C", "fare -500");
    here(net, DEBIT(50));
    for (int ride = 0; ride < 18; ride++) {
        assert_in("A", "entry 0");
        assert_out("B", ride == 0 ? "cap -100" : "cap 0");
    }
    network_wait(net, TG_DAY);
    assert_bus("declined funds");
}

NETWORK_TEST(a_deposit_counts_towards_the_cap_only_until_the_exit, refunding)
{
    network_set(net, "cap", "3");
    network_set(net, "charge", "entry");
    assert_in("A", "cap -300");
    assert_out("B", "fare 100");
    assert_in("A", "cap -100");
    assert_out("B", "cap 0");
}

NETWORK_TEST(a_pass_covers_its_days_and_sees_its_holder_out, all)
{
    network_card(net, "child", 100);
    network_pass(net, ANY_SITE_FIRST_DAY + 1, ANY_SITE_FIRST_DAY + 2);
    network_set(net, "passes", "yes");
    assert_bus("fare -50");
    assert_string_equal(net->gate->result.entry.rider, "child");
    network_wait(net, TG_DAY);
    assert_bus("pass 0");
    assert_here(TAP, "declined passback");
    network_wait(net, TG_DAY + 15 * 3600);
    assert_in("A", "pass 0");
    network_wait(net, 3600);
    assert_out("C", "pass 0");
    assert_bus("fare -50");
}

/* The gates' clocks are put forward by `shift`, ten seconds from now. */
static void change_clocks(struct network *net, int64_t shift)
{
    static struct tg_zone zone;
    struct tg_time now = net->gate->clock.setting.time;

    zone = (struct tg_zone){ now.offset, 1, { { now.ms / 1000 + 10, now.offset + shift } } };
    for (size_t i = 0; i < NETWORK_GATES; i++) {
        net->gates[i]->clock.zone = &zone;
        net->gates[i]->clock.setting.time.offset += shift;
    }
}

static void assert_refused(const struct tg_rules *rules, const char *reason)
{
    struct tg_error error;

    assert_int_equal(tg_rules_check(rules, &error), TG_ERR_INPUT);
    assert_contains(error.message, reason);
}

NETWORK_TEST(rules_that_a_card_has_no_room_for_are_refused, refunding)
{
    struct tg_rules rules = net->gate->rules;
    struct tg_driver small = *rules.schemes[0].driver;

    rules.schemes[0].driver = &small;
    small.room.stamps = 3;
    assert_refused(&rules, "transfers");
    small.read_product = NULL;
    assert_refused(&rules, "rider categories");
    rules.fares.passes = 1;
    assert_refused(&rules, "fares.passes");
    small.room.day_total = false;
    rules.fares.cap = 1;
    assert_refused(&rules, "fares.cap");
}

static void assert_tap_refused(const char *settings, const char *reason)
{
    assert_contains(assert_exit(tapgate("tap --card c.emu %s", settings), 2).err, reason);
}

/* Two ids with one hash. */
static void find_twins(char text[64], char second[16])
{
    static uint16_t seen[1 << TG_ROUTE_BITS];

    for (uint16_t i = 1;; i++) {
        sprintf(second, "r%u", i);
        uint32_t hash = tg_fare_hash(second, TG_ROUTE_BITS);

        if (seen[hash]) {
            sprintf(text, "route_id\nr%u\nr%u\n", seen[hash], i);
            return;
        }
        seen[hash] = i;
    }
}

TEST(settings_that_cannot_work_are_refused_at_load)
{
    char routes[64], twin[16], settings[80];

    assert_done(tapgate("init . --scheme pboc"));
    assert_done(tapgate("card issue --id 1 --card c.emu"));
    feed_write_v2("feed", "");
    assert_tap_refused("--set fares.charge=entry", "a pboc card cannot be refunded");
    assert_tap_refused("--set fares.gtfs=feed --set terminal.stop=Z", "terminal.stop");
    assert_tap_refused("--set fares.gtfs=feed --set terminal.route=Z", "terminal.route");
    assert_tap_refused("--set fares.gtfs=feed --set fares.media=Z", "fares.media");
    assert_tap_refused("--set fares.gtfs=feed --set terminal.mode=exit", "prices by stop");
    feed_write_v1("twins", "1.00,INR,0,");
    find_twins(routes, twin);
    feed_put("twins", "routes.txt", routes);
    sprintf(settings, "--set fares.gtfs=twins --set terminal.route=%s", twin);
    assert_tap_refused(settings, "the same hash");
}

TEST(category_and_pass_are_written_by_commands_and_shown_by_read)
{
    assert_done(tapgate("init ."));
    for (size_t i = 0; i < TG_COUNT(all); i++) {
        const char *s = all[i];

        assert_exit(tapgate("card issue --scheme %s --id 1 --rider %027d --card %s", s, 0, s), 2);
        assert_done(tapgate("card issue --scheme %s --id 1 --rider %026d --card ./%s", s, 7, s));
        assert_null(
            json_object_get(json_line(tapgate("read --json --card ./%s", s), 0), "pass_until"));
        assert_exit(tapgate("pass --from 2030-01-02 --until 2030-01-01 --card ./%s", s), 2);
        assert_done(tapgate("pass --until 2099-01-01 --card ./%s", s));
        json_t *card = json_line(tapgate("read --json --card ./%s", s), 0);

        assert_string_equal(text_in(card, "rider"), "00000000000000000000000007");
        assert_string_equal(text_in(card, "pass_until"), "2099-01-01");
        assert_exit(tapgate("tap --card ./%s", s), 1);
        assert_done(tapgate("tap --set fares.passes=yes --card ./%s", s));
        assert_done(tapgate("pass --remove --card ./%s", s));
        assert_exit(tapgate("tap --set fares.passes=yes --set fares.passback=0 --card ./%s", s), 1);
    }
}

NETWORK_TEST(an_entry_with_no_fare_of_its_own_may_continue_a_through_fare, all)
{
    feed_write_v1("v1", "10.00,INR,1,3600\nshort,4.00,INR,0,");
    feed_put("v1", "routes.txt", "route_id\nRAIL\n");
    feed_put("v1", "fare_rules.txt", "fare_id,origin_id,destination_id\nride,1,3\nshort,1,2\n");
    network_feed(net, "v1");
    assert_in("A", "entry 0");
    assert_out("B", "fare -400");
    assert_in("B", "entry 0");
    assert_out("C", "transfer -600");
    network_wait(net, 3600);
    assert_in("B", "declined no_fare");
}

NETWORK_TEST(an_exit_missed_under_a_pass_is_not_charged_once_it_has_ended, all)
{
    network_pass(net, ANY_SITE_FIRST_DAY, ANY_SITE_FIRST_DAY);
    network_set(net, "passes", "yes");
    assert_in("A", "pass 0");
    network_wait(net, TG_DAY);
    assert_in("A", "entry 0");
    assert_in("B", "missing_exit -500");
}

NETWORK_TEST(a_change_of_the_clocks_makes_no_journey_longer_or_shorter, all)
{
    assert_bus("fare -100");
    change_clocks(net, 3600);
    assert_bus("transfer 0");
    network_wait(net, 3 * 3600L);
    assert_in("A", "entry 0");
    change_clocks(net, -3600);
    assert_out("A", "same_stop 0");
}

NETWORK_TEST(a_deposit_worked_out_ahead_serves_only_its_own_route_and_rider, refunding)
{
    struct tg_tariff *tariff = &net->tariffs[0];
    const struct tg_leg bus = { .route = tg_tariff_find(tariff, TG_FARE_ROUTE, "BUS"),
                                .from = tg_tariff_find(tariff, TG_FARE_STOP, "A") };

    tg_price_prepare(tariff, &bus, 0);
    assert_int_equal(tariff->ceiling_count, 3);
    network_set(net, "charge", "entry");
    assert_in("A", "deposit -500");
    network_card(net, "child", 100);
    network_gate(net, TG_MODE_ENTRY, "A", "BUS");
    assert_here(TAP, "deposit -50");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(entry_asks_for_the_lowest_fare_and_a_short_exit_stays_open),
        scratch_test(an_incomplete_journey_costs_the_highest_fare_once),
        scratch_test(leaving_by_the_same_station_is_free_for_a_while),
        scratch_test(no_fare_is_refused_unless_the_flat_fare_stands_in),
        scratch_test(a_through_fare_takes_in_legs_that_have_none),
        scratch_test(a_transfer_outlives_the_feed_and_keeps_its_clock_all_day),
        scratch_test(a_cancelled_tap_earns_no_transfer_and_is_not_spent),
        scratch_test(a_negative_step_is_owed_repaid_once_and_no_free_ride),
        scratch_test(a_deposit_is_refunded_at_the_exit_or_else_owed),
        scratch_test(a_torn_deposit_that_an_exit_has_settled_is_not_owed),
        scratch_test(a_torn_tap_is_recovered_only_in_its_own_mode),
        scratch_test(a_torn_tap_that_admitted_nobody_starts_no_journey),
        scratch_test(a_torn_tap_that_admitted_nobody_hides_no_open_entry),
        scratch_test(the_cap_holds_until_midnight_however_many_taps_follow),
        scratch_test(a_deposit_counts_towards_the_cap_only_until_the_exit),
        scratch_test(a_pass_covers_its_days_and_sees_its_holder_out),
        scratch_test(rules_that_a_card_has_no_room_for_are_refused),
        scratch_test(settings_that_cannot_work_are_refused_at_load),
        scratch_test(category_and_pass_are_written_by_commands_and_shown_by_read),
        scratch_test(an_entry_with_no_fare_of_its_own_may_continue_a_through_fare),
        scratch_test(an_exit_missed_under_a_pass_is_not_charged_once_it_has_ended),
        scratch_test(a_change_of_the_clocks_makes_no_journey_longer_or_shorter),
        scratch_test(a_deposit_worked_out_ahead_serves_only_its_own_route_and_rider),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
