/* The deny list, through the program. */
#include <signal.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/cli/fixture.h"
#include "tests/support/background.h"
#include "tests/support/journal_story.h"

static struct run import(const char *text)
{
    write_text("cards.csv", text);
    return tapgate("deny import cards.csv --json");
}

static void assert_listed(const char *text)
{
    assert_string_equal(assert_done(tapgate("deny list")).out, text);
}

TEST(denied_card_is_declined_until_it_is_removed_and_replay_needs_no_list)
{
    static const char *const requests[] = { "tap", "debit 1", "credit 1" };

    make_funded_site();
    assert_done(tapgate("debit 2" AT("07:40")));
    assert_contains(assert_done(tapgate("deny add 1000-0000-0000-0001")).out, "is now on");
    for (size_t i = 0; i < TG_COUNT(requests); i++) {
        json_t *row = json_line(assert_exit(tapgate("%s --json" AT("08:00"), requests[i]), 1), 0);

        assert_string_equal(text_in(row, "reason"), "denied");
        assert_int_equal(number_in(row, "balance"), 800);
    }
    assert_done(tapgate("cancel" AT("08:01")));
    assert_contains(assert_done(tapgate("deny remove 0" NUMBER " 77")).out, "77 was not on");
    assert_contains(assert_done(tapgate("tap --json" AT("08:02"))).out, "\"balance\":850");
    write_text("deny.db", "");
    assert_done(tapgate("replay"));
}

TEST(denied_card_is_not_verified)
{
    assert_done(tapgate("init . --scheme pboc --set terminal.reader=card.emu"));
    assert_done(tapgate("card issue --id 00001234"));
    assert_done(tapgate("deny add 1234"));
    assert_contains(assert_exit(tapgate("verify --json"), 1).out, "\"denied\"");
}

TEST(denied_card_still_has_its_doubt_settled)
{
    make_funded_site();
    struct background *reader = serve_start("--card card.emu --pn532 " NFC_PORT);

    serve_control(reader, "tear commit answer");
    assert_exit(tapgate("tap --card nfc" AT("08:00")), 4);
    assert_done(tapgate("deny add " NUMBER));
    serve_control(reader, "present");
    assert_contains(assert_exit(tapgate("tap --json --card nfc" AT("08:00")), 1).out, "denied");
    assert_contains(assert_done(tapgate("log list --owed --json")).out, "\"seq\":2,");
    assert_done(tapgate("replay"));
}

TEST(import_replaces_the_list_and_takes_numbers_as_people_write_them)
{
    make_site("");
    assert_listed("card\n");
    assert_done(tapgate("deny add 5 6 6"));
    struct run run = import("\xEF\xBB\xBFLost cards\r\nWhy;Card\r\nlost;00 12-ab\r\n\r\n"
                            "x;12AB\r\nx;'0042\r\nx;\"=\"\"007\"\"\"\r\nx;1\u00A0000\r\nx;000\r\n");

    assert_string_equal(assert_done(run).out, "{\"rows\":6,\"cards\":5,\"before\":2}\n");
    assert_listed("card\n0\n1000\n12AB\n42\n7\n");
    assert_done(tapgate("deny remove 7 8"));
    assert_int_equal(number_in(json_line(import("card\n1\n"), 0), "before"), 4);
}

TEST(bad_or_empty_file_leaves_the_list_as_it_is)
{
    static const char *const cases[][2] = {
        { "card\n1\n1.23E+15\n", "cards.csv:3: 1.23E+15 is a card number that a spreadsheet" },
        { "card;why\n1,23E+15;x\n", "cards.csv:2: 1,23E+15 is a card number that a spreadsheet" },
        { "card\n1E+15\n", "spreadsheet" },
        { "card\n1,23E+15\n", "cards.csv:2" },
        { "card,why\n1,x\n,x\n", "cards.csv:3: the card number is missing" },
        { "card\n12x\n", "not a card number" },
        { "card\n--\n", "not a card number" },
        { "card\n123456789012345678901234567890123\n", "1 to 32 digits" },
        { "card\n", "--allow-empty" },
        { "", "cards.csv" },
        { "number\n1\n", "card" },
    };

    make_site("");
    assert_done(tapgate("deny add 5"));
    for (size_t i = 0; i < TG_COUNT(cases); i++)
        assert_contains(assert_exit(import(cases[i][0]), 2).err, cases[i][1]);
    assert_exit(tapgate("deny add 6 x"), 2);
    assert_listed("card\n5\n");
    write_text("cards.csv", "card\n");
    assert_done(tapgate("deny import cards.csv --allow-empty"));
    assert_listed("card\n");
}

TEST(long_list_survives_the_round_trip_and_the_file_keeps_its_mode)
{
    static char text[16384] = "card\n";
    struct stat file;

    for (size_t i = 0; i < 1500; i++)
        snprintf(text + 5 + 5 * i, 6, "%zu\n", 1000 + i);
    make_site("");
    assert_done(tapgate("deny add 5"));
    assert_int_equal(chmod("deny.db", 0640), 0);
    assert_done(import(text));
    assert_listed(text);
    assert_int_equal(stat("deny.db", &file), 0);
    assert_int_equal(file.st_mode & 0777, 0640);
}

TEST(list_that_cannot_be_read_admits_nobody)
{
    make_funded_site();
    write_text("deny.db", "");
    assert_contains(assert_exit(tapgate("tap"), 3).err, "not a tapgate deny list");
    assert_exit(tapgate("deny add 5"), 3);
    assert_contains(assert_done(import("card\n5\n")).out, "\"before\":null");
    story_sql("deny.db", "PRAGMA user_version = 2");
    assert_contains(assert_exit(tapgate("tap"), 3).err, "newer");
    assert_contains(assert_exit(tapgate("tap --set terminal.deny=no/deny.db"), 3).err, "folder");
    assert_int_equal(symlink("nowhere", "link.db"), 0);
    assert_contains(assert_exit(tapgate("tap --set terminal.deny=link.db"), 3).err, "nowhere");
    assert_exit(tapgate("deny import cards.csv --set terminal.deny=journal.db"), 3);
    assert_int_equal(count_lines(assert_done(tapgate("log list --json")).out), 1);
}

/* With so small a cache the change reaches the file before its commit. */
static void die_in_mid_change(void)
{
    pid_t child = fork();
    sqlite3 *db;

    if (child == 0) {
        sqlite3_open("deny.db", &db);
        sqlite3_exec(db,
                     "PRAGMA cache_size = 1; BEGIN; DELETE FROM cards;"
                     "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000)"
                     " INSERT INTO cards SELECT i FROM n",
                     NULL, NULL, NULL);
        _exit(0);
    }
    assert_int_equal(waitpid(child, NULL, 0), child);
    assert_int_equal(access("deny.db-journal", F_OK), 0);
}

TEST(change_that_was_cut_short_is_undone_and_never_reaches_a_new_list)
{
    make_site("");
    assert_done(tapgate("deny add 5"));
    die_in_mid_change();
    assert_listed("card\n5\n");
    die_in_mid_change();
    assert_done(import("card\n6\n"));
    assert_listed("card\n6\n");
}

TEST(changes_made_at_once_are_all_kept)
{
    struct background *adders[6];

    make_site("");
    for (size_t i = 0; i < TG_COUNT(adders); i++)
        adders[i] = tapgate_start("deny add %zu", i + 1);
    for (size_t i = 0; i < TG_COUNT(adders); i++)
        assert_done(background_stop(adders[i], 0));
    assert_listed("card\n1\n2\n3\n4\n5\n6\n");
}

static const char *tap_again(struct background *reader, struct background *run)
{
    serve_control(reader, "withdraw");
    usleep(900000); /* until the card counts as gone */
    serve_control(reader, "present");
    return background_await(run, "\"seq\"");
}

TEST(run_follows_the_list_with_no_signal)
{
    make_funded_site();
    assert_done(tapgate("deny add 5"));
    struct background *reader = serve_start("--card card.emu --pn532 " NFC_PORT);
    struct background *run = tapgate_start("run --json --card nfc --set fares.passback=0");

    assert_contains(background_await(run, "\"seq\""), "approved");
    assert_done(import("card\n" NUMBER "\n"));
    assert_contains(tap_again(reader, run), "denied");
    assert_done(tapgate("deny remove " NUMBER));
    assert_contains(tap_again(reader, run), "approved");
    assert_done(background_stop(run, SIGTERM));
}

TEST(run_is_out_of_service_until_a_damaged_list_is_replaced)
{
    make_funded_site();
    write_text("deny.db", "this is not a database, and is long enough to show it");
    struct background *run = tapgate_start("run --json");

    background_await_error(run, "deny.db is damaged");
    assert_done(import("card\n" NUMBER "\n"));
    assert_contains(background_await(run, "\"seq\""), "denied");
    assert_done(background_stop(run, SIGTERM));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(denied_card_is_declined_until_it_is_removed_and_replay_needs_no_list),
        scratch_test(denied_card_is_not_verified),
        background_test(denied_card_still_has_its_doubt_settled),
        scratch_test(import_replaces_the_list_and_takes_numbers_as_people_write_them),
        scratch_test(bad_or_empty_file_leaves_the_list_as_it_is),
        scratch_test(long_list_survives_the_round_trip_and_the_file_keeps_its_mode),
        scratch_test(list_that_cannot_be_read_admits_nobody),
        scratch_test(change_that_was_cut_short_is_undone_and_never_reaches_a_new_list),
        background_test(changes_made_at_once_are_all_kept),
        background_test(run_follows_the_list_with_no_signal),
        background_test(run_is_out_of_service_until_a_damaged_list_is_replaced),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
