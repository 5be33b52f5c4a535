#include <stdio.h>

#include "cli/site/catalogue.h"
#include "cli/site/path.h"
#include "tests/support/program.h"

static void assert_sound(const char *folder)
{
    assert_done(tapgate("log verify --config %s/terminal.ini", folder));
    assert_done(tapgate("replay --config %s/terminal.ini", folder));
}

TEST(a_seed_decides_the_whole_journal)
{
    static const int seeds[] = { 7, 7, 8 };
    const char *lists[TG_COUNT(seeds)];

    for (size_t i = 0; i < TG_COUNT(seeds); i++) {
        assert_done(tapgate("simulate s%zu --taps 60 --faults 0.3 --seed %d", i, seeds[i]));
        lists[i] = assert_done(tapgate("log list --json --config s%zu/terminal.ini", i)).out;
    }
    assert_string_equal(lists[0], lists[1]);
    assert_string_not_equal(lists[0], lists[2]);
    assert_string_equal(read_text("s0/keys.ini"), read_text("s1/keys.ini"));
}

TEST(each_scheme_survives_every_fault_at_several_gates)
{
    static const char *const seen[] = { "cards_lost", "sams_lost", "power_cuts", "disk_failures",
                                        "in_doubt",   "charged",   "given_back" };

    for (size_t i = 0; tg_catalogue_at(i); i++) {
        const char *name = tg_catalogue_at(i)->driver->scheme->name;
        struct run run = assert_done(tapgate(
            "simulate %s --scheme %s --taps 400 --faults 0.5 --gates 2 --json", name, name));
        json_t *summary = json_line(run, 0);
        char second[64];

        assert_string_equal(run.err, "");
        assert_int_equal(number_in(summary, "taps"), 400);
        /* Points cannot be cancelled, and so short a run may have no refund. */
        size_t expected = TG_COUNT(seen) - tg_catalogue_at(i)->driver->scheme->counts_points;

        for (size_t k = 0; k < expected; k++)
            assert_true(number_in(summary, seen[k]) > 0);
        snprintf(second, sizeof second, "%s/gate-2", name);
        assert_sound(name);
        assert_sound(second);
        assert_done(tapgate("audit --config %s/terminal.ini %s/journal.db", name, second));
    }
}

TEST(the_sams_are_left_as_the_run_left_them)
{
    assert_done(tapgate("simulate few --taps 1 --scheme cmc"));
    assert_done(tapgate("simulate many --taps 30 --scheme cmc"));
    json_t *few = json_line(tapgate("sam info --role debit --json --config few/terminal.ini"), 0);
    json_t *many = json_line(tapgate("sam info --role debit --json --config many/terminal.ini"), 0);

    assert_true(number_in(many, "uses_left") < number_in(few, "uses_left"));
}

TEST(each_row_is_a_debit_at_its_time_and_stop)
{
    write_text("t.csv", "Monday\r\nToken ID;amount;event_timestamp;currency_type;stop_id\r\n"
                        "a;210;2024-03-01T08:00:00+09:00;jpy;上野\r\n"
                        "a;210;2024-03-01T08:00:01+09:00;JPY;\r\n"
                        ";0;2024-03-01T08:00:02+09:00;;b\r\n");
    assert_contains(assert_done(tapgate("simulate s --from t.csv")).out, " 420 JPY charged");
    struct run list = tapgate("log list --json --config s/terminal.ini");

    assert_int_equal(count_lines(list.out), 4);
    assert_string_equal(text_in(json_line(list, 1), "time"), "2024-03-01T08:00:00+09:00");
    assert_int_equal(number_in(json_line(list, 2), "amount"), -210);
    assert_string_equal(text_in(json_line(list, 3), "outcome"), "approved");
    assert_contains(tapgate("log show 2 --config s/terminal.ini").out, "上野");
    assert_sound("s");
}

TEST(a_row_that_cannot_be_charged_is_reported)
{
    write_text("t.csv", "amount,event_timestamp\n9000,2024-03-01T08:00:00Z\n");
    assert_contains(assert_exit(tapgate("simulate s --from t.csv --scheme cmc"), 1).err,
                    "1 of the rows could not be charged");
}

TEST(bad_input_makes_nothing)
{
#define START "event_timestamp,amount,currency_type\n2024-03-01T08:00:00Z,1,EUR\n"
    static const char *const cases[][3] = {
        { "", "", "either --taps N or --from FILE" },
        { "--taps 0", "", "--taps" },
        { "--taps 1 --faults 5", "", "from 0 to 1" },
        { "--taps 1 --gates 33", "", "--gates" },
        { "--taps 1 --scheme oyster", "", "no scheme" },
        { "--taps 1 --set cmc.debit_sam=dump:t.csv", "", "only into virtual SAMs" },
        { "--taps 1 --set fares.gtfs=feed", "", "pay the flat fare" },
        { "--taps 1 --set terminal.mode=exit --set fares.incomplete=9", "", "pay the flat fare" },
        { "--from t.csv --gates 2", START, "takes no" },
        { "--from t.csv", "amount\n1\n", "no column \"event_timestamp\"" },
        { "--from t.csv", "event_timestamp,amount\n", "no rows" },
        { "--from t.csv", START "noon,1,EUR", "t.csv:3: event_timestamp" },
        { "--from t.csv", START "2024-03-01,1.005,EUR", "t.csv:3: amount" },
        { "--from t.csv", START "2024-03-01,-1,EUR", "t.csv:3: the amount -1 is negative" },
        { "--from t.csv", START "2024-03-01,1,USD", "t.csv:3: the row is in USD" },
    };

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        write_text("t.csv", cases[i][1]);
        assert_contains(assert_exit(tapgate("simulate s %s", cases[i][0]), 2).err, cases[i][2]);
        assert_false(tg_path_exists("s"));
    }
}

TEST(a_morning_in_shenzhen_is_charged_to_the_fen)
{
    skip_if_emulated("issuing 3935 cards takes minutes");
    struct run run = tapgate("simulate s --from %s", outside_data("taps/shenzhen-2018-09-01.csv"));

    assert_contains(assert_done(run).out, " 7623.40 CNY charged");
    assert_sound("s");
    assert_done(tapgate("audit --config s/terminal.ini"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_seed_decides_the_whole_journal),
        scratch_test(each_scheme_survives_every_fault_at_several_gates),
        scratch_test(the_sams_are_left_as_the_run_left_them),
        scratch_test(each_row_is_a_debit_at_its_time_and_stop),
        scratch_test(a_row_that_cannot_be_charged_is_reported),
        scratch_test(bad_input_makes_nothing),
        scratch_test(a_morning_in_shenzhen_is_charged_to_the_fen),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
