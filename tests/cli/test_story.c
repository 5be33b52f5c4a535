/* What a user does with the program, from `init` to `replay`. */
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cardside/field.h"
#include "cli/site/site.h"
#include "tests/cli/fixture.h"

static void edit_journal(const char *sql)
{
    sqlite3 *db = NULL;

    assert_int_equal(sqlite3_open("journal.db", &db), SQLITE_OK);
    sqlite3_db_config(db, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    assert_int_equal(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
    assert_true(sqlite3_changes(db) > 0);
    sqlite3_close(db);
}

/* The program has no way to pull a card away, so this uses the site as the program does. */
static void tear_a_tap(const char *at)
{
    struct tg_site_source source = { .config = TG_CONFIG_NAME, .at = at };
    struct tg_request request = { .kind = TG_KIND_TAP };
    struct tg_site *site = NULL;
    struct tg_terminal *terminal = NULL;
    struct tg_link *card = NULL;
    struct tg_field field;
    struct tg_result result;
    struct tg_error error;

    assert_ok(tg_site_open(&source, &site, &error), &error);
    assert_ok(tg_site_card(site, NULL, &card, &error), &error);
    assert_ok(tg_site_terminal(site, &terminal, &error), &error);
    tg_field_init(&field, card);
    tg_field_tear_at_commit(&field, TG_LOSE_ANSWER);
    assert_ok(tg_terminal_run(terminal, &field.link, &request, &result, &error), &error);
    assert_int_equal(result.entry.outcome, TG_IN_DOUBT);
    tg_site_close(site);
}

TEST(all_but_issuing_works_without_the_keys)
{
    make_site("");
    assert_int_equal(unlink("keys.ini"), 0);
    assert_contains(assert_done(tapgate("credit 10.00" AT("07:30"))).out, "balance 10.00");
    struct run tap = assert_done(tapgate("--json tap" AT("08:00")));

    assert_string_equal(tap.out, "{\"seq\":2,\"time\":\"2026-01-05T08:00:00+05:30\","
                                 "\"kind\":\"tap\",\"outcome\":\"approved\",\"reason\":null,"
                                 "\"scheme\":\"cmc\",\"card\":\"" NUMBER "\",\"amount\":-150,"
                                 "\"balance\":850,\"currency\":\"INR\"}\n");
    assert_string_equal(tap.err, "");
    assert_string_equal(assert_done(tapgate("read --json")).out,
                        "{\"scheme\":\"cmc\",\"card\":\"" NUMBER "\",\"balance\":850,"
                        "\"expires\":\"2031-01-05\",\"history\":["
                        "{\"time\":\"2026-01-05T08:00:00\",\"amount\":-150},"
                        "{\"time\":\"2026-01-05T07:30:00\",\"amount\":1000}]}\n");
    assert_int_equal(count_lines(assert_done(tapgate("log list")).out), 2);
    assert_string_equal(assert_done(tapgate("log list 2 --json")).out, tap.out);
    assert_contains(assert_done(tapgate("log verify")).out, "intact: 2 transactions");
    assert_contains(assert_done(tapgate("replay")).out, "2 the same, 0 different");
    assert_contains(assert_exit(tapgate("card issue --id 2 --card b.emu"), 2).err, "keys.ini");
    assert_int_not_equal(access("b.emu", F_OK), 0);
}

TEST(each_kind_of_transaction_runs_and_replays)
{
    make_site("");
    assert_int_equal(balance_in(tapgate("credit 5 --json" AT("08:00"))), 500);
    assert_int_equal(balance_in(tapgate("debit 2.25 --json" AT("08:01"))), 275);
    assert_int_equal(balance_in(tapgate("debit 0 --json" AT("08:02"))), 275);
    assert_int_equal(balance_in(tapgate("cancel --json" AT("08:03"))), 500);
    assert_contains(assert_exit(tapgate("cancel" AT("08:04")), 1).out, "no charge to cancel");
    assert_done(tapgate("update --offset 2 --data C0FFEE" AT("08:05")));
    assert_contains(assert_done(tapgate_fed("00A40000024000\n00B0850005\n", "apdu")).out,
                    "0000C0FFEE9000");
    assert_contains(assert_done(tapgate("verify" AT("08:06"))).out, "genuine");
    json_t *poor = json_line(assert_exit(tapgate("debit 6 --json" AT("08:07")), 1), 0);

    assert_string_equal(text_in(poor, "reason"), "funds");
    assert_int_equal(number_in(poor, "amount"), 0);
    assert_int_equal(number_in(poor, "asked"), -600);
    assert_contains(assert_exit(tapgate("tap --at 2031-01-06"), 1).out, "expired");
    assert_int_equal(number_in(json_line(assert_done(tapgate("replay --json")), 0), "replayed"), 9);
    assert_contains(assert_done(tapgate("replay 2-4")).out, "Replayed 3 ");
    assert_string_equal(assert_done(tapgate("log list --card 1000000000000002")).out, "");
    assert_int_equal(count_lines(assert_done(tapgate("log list --card " NUMBER)).out), 9);
}

TEST(late_return_is_owed_and_repaid_once)
{
    make_site("");
    assert_done(tapgate("credit 10" AT("07:30")));
    tear_a_tap("2026-01-05T08:00");
    assert_contains(assert_done(tapgate("log list 2")).out, "in doubt");
    struct run back = assert_done(tapgate("tap --json" AT("09:00")));

    assert_int_equal(count_lines(back.out), 1);
    assert_contains(back.err, "credit --refund 2");
    assert_int_equal(number_in(json_line(tapgate("log list 2 --json"), 0), "owed"), 150);
    assert_int_equal(balance_in(tapgate("credit --refund 2 --json" AT("09:05"))), 850);
    assert_exit(tapgate("credit --refund 2" AT("09:10")), 1);
    assert_contains(assert_done(tapgate("log show 2")).out, "no answer");
    assert_int_equal(
        json_array_size(json_object_get(json_line(tapgate("log show 2 --json"), 0), "steps")), 3);
}

TEST(prompt_return_is_admitted_and_owed_nothing)
{
    make_site("");
    assert_done(tapgate("credit 10" AT("07:30")));
    tear_a_tap("2026-01-05T08:00");
    struct run back = assert_done(tapgate("tap --json" AT("08:00:05")));

    assert_int_equal(number_in(json_line(back, 0), "amount"), 0);
    assert_int_equal(number_in(json_line(back, 0), "related"), 2);
    assert_contains(back.err, "settled #2, now approved");
    assert_null(strstr(back.err, "owed"));
}

TEST(autoload_is_shown_beside_the_amount)
{
    make_site("");
    assert_done(tapgate("card issue --id 2000000000000002 --autoload 20 --card b.emu" AT("07:00")));
    json_t *tap = json_line(assert_done(tapgate("tap --card b.emu --json" AT("08:00"))), 0);

    assert_int_equal(number_in(tap, "autoload"), 2000);
    assert_int_equal(number_in(tap, "balance"), 1850);
    assert_int_equal(number_in(json_line(tapgate("read --card b.emu --json"), 0), "autoload"),
                     2000);
}

TEST(edited_journal_fails_verify_and_replay)
{
    make_site("");
    assert_done(tapgate("credit 10" AT("07:30")));
    assert_done(tapgate("tap" AT("08:00")));
    edit_journal("UPDATE records SET amount = -15 WHERE seq = 2");
    assert_int_equal(number_in(json_line(assert_exit(tapgate("log verify --json"), 1), 0), "seq"),
                     2);
    assert_contains(assert_exit(tapgate("replay"), 1).out, "#2 differs");
    assert_done(tapgate("replay 1"));
}

TEST(real_card_reads_as_its_json_says)
{
    json_t *expected = json_load_file(outside_data("cards/cepas-concession.json"), 0, NULL);

    assert_int_equal(symlink(outside_data("cards/cepas-concession.dump"), "real.dump"), 0);
    struct run run = assert_done(tapgate("read --card dump:real.dump --json"));

    assert_true(json_equal(json_line(run, 0), expected));
    json_decref(expected);
}

TEST(saved_card_reads_the_same_and_is_not_overwritten)
{
    make_site("");
    assert_done(tapgate("credit 3" AT("07:30")));
    struct run live = assert_done(tapgate("read --save card.dump"));

    assert_string_equal(assert_done(tapgate("read --card dump:card.dump")).out, live.out);
    assert_exit(tapgate("read --save card.dump"), 2);
}

TEST(t0_card_and_sam_work_like_any_other)
{
    make_site("");
    assert_done(tapgate("new cmc-card t0.emu --t0"));
    assert_done(tapgate("new cmc-sam t0.sam --t0"));
    assert_done(tapgate("sam issue --role debit --card t0.sam"));
    assert_done(tapgate("card issue --id 2000000000000002 --card t0.emu" AT("07:00")));
    assert_done(tapgate("credit 10 --card t0.emu" AT("07:30")));
    struct run tap =
        tapgate("tap --card t0.emu --set cmc.debit_sam=t0.sam --json --trace" AT("08:00"));

    assert_int_equal(balance_in(tap), 850);
    assert_contains(tap.err, "card    > Get Response");
    assert_contains(tap.err, "debit   > Get Response");
    assert_done(tapgate("replay"));
}

TEST(one_setting_switches_the_key_generation)
{
    make_site("");
    assert_done(tapgate("credit 10" AT("07:30")));
    assert_done(tapgate("sam lock-key 15/02 --role debit"));
    assert_exit(tapgate("tap" AT("08:00")), 3);
    assert_int_equal(balance_in(tapgate("tap --set cmc.generation=2 --json" AT("08:05"))), 850);
    assert_done(tapgate("replay"));
}

TEST(sam_near_its_end_is_warned_of)
{
    make_site("--set cmc.usage_limit=100 --set cmc.usage_warning=50");
    assert_string_equal(assert_done(tapgate("debit 0" AT("08:00"))).err, "");
    assert_null(json_object_get(json_line(tapgate("sam info --role debit --json"), 0), "warning"));
    assert_contains(assert_done(tapgate("debit 0 --set cmc.usage_warning=99" AT("08:01"))).err,
                    "transactions left");
    assert_contains(assert_done(tapgate("sam info --role debit --set cmc.usage_warning=99")).out,
                    "warning");
    assert_int_equal(count_lines(assert_done(tapgate("sam info --json")).out), 5);
}

TEST(validator_needs_only_its_debit_sam)
{
    make_site("");
    assert_done(tapgate("credit 10" AT("07:30")));
    assert_int_equal(mkdir("gate", 0700), 0);
    assert_int_equal(rename("cmc-debit.sam", "gate/debit.sam"), 0);
    write_text("gate/terminal.ini", "[fares]\nflat = 2.125\n[terminal]\ncurrency = KWD\n"
                                    "[cmc]\npin = " PIN "\ndebit_sam = debit.sam\n");
    assert_done(
        tapgate("--config gate/terminal.ini --card card.emu tap --set fares.flat=0.2" AT("08:00")));
    assert_int_equal(access("gate/journal.db", F_OK), 0);
    assert_int_equal(balance_in(tapgate("read --json")), 800);
    assert_contains(
        assert_exit(tapgate("--config gate/terminal.ini --card card.emu credit 1" AT("08:01")), 2)
            .err,
        "no credit SAM");
}

TEST(sites_with_the_same_keys_take_the_same_cards)
{
    struct stat status;

    make_site("");
    assert_done(tapgate("init twin --keys keys.ini"));
    assert_done(tapgate("init stranger"));
    assert_done(tapgate("verify --config twin/terminal.ini --card card.emu" AT("08:00")));
    assert_contains(
        assert_exit(tapgate("verify --config stranger/terminal.ini --card card.emu" AT("08:00")), 1)
            .out,
        "authentication");
    assert_int_equal(stat("twin/terminal.ini", &status), 0);
    assert_int_equal(status.st_mode & 0777, 0600);
    assert_int_equal(stat("twin/keys.ini", &status), 0);
    assert_int_equal(status.st_mode & 0777, 0600);
}

TEST(demo_fits_a_screen_and_leaves_nothing)
{
    const char *before = folder_digest();

    setenv("TMPDIR", ".", 1);
    struct run run = tapgate("demo");

    unsetenv("TMPDIR");
    assert_in_range(count_lines(assert_done(run).out), 20, 40);
    for (const char *line = run.out; *line; line += strcspn(line, "\n") + 1)
        assert_in_range(strcspn(line, "\n"), 0, 80);
    assert_contains(run.out, "balance 7.00 INR");
    assert_string_equal(folder_digest(), before);
    assert_string_equal(text_in(json_line(assert_done(tapgate("demo --json")), 3), "outcome"),
                        "in_doubt");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(all_but_issuing_works_without_the_keys),
        scratch_test(each_kind_of_transaction_runs_and_replays),
        scratch_test(late_return_is_owed_and_repaid_once),
        scratch_test(prompt_return_is_admitted_and_owed_nothing),
        scratch_test(autoload_is_shown_beside_the_amount),
        scratch_test(edited_journal_fails_verify_and_replay),
        scratch_test(real_card_reads_as_its_json_says),
        scratch_test(saved_card_reads_the_same_and_is_not_overwritten),
        scratch_test(t0_card_and_sam_work_like_any_other),
        scratch_test(one_setting_switches_the_key_generation),
        scratch_test(sam_near_its_end_is_warned_of),
        scratch_test(validator_needs_only_its_debit_sam),
        scratch_test(sites_with_the_same_keys_take_the_same_cards),
        scratch_test(demo_fits_a_screen_and_leaves_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
