/* A site with a feed: when it is loaded, and how the journal keeps it. */
#include <signal.h>
#include <sqlite3.h>
#include <stdio.h>
#include <unistd.h>

#include "tests/cli/fixture.h"
#include "tests/support/background.h"
#include "tests/support/feed.h"

static void make_feed_site(void)
{
    make_site("--set fares.gtfs=feed --set terminal.route=R --set terminal.stop=A");
    feed_write_v1("feed", "1.25,INR,0,");
    assert_done(tapgate("credit 20" AT("07:30")));
}

static int64_t ask_journal(const char *sql)
{
    sqlite3 *db;
    sqlite3_stmt *row;

    assert_int_equal(sqlite3_open("journal.db", &db), SQLITE_OK);
    assert_int_equal(sqlite3_prepare_v2(db, sql, -1, &row, NULL), SQLITE_OK);
    int64_t number = sqlite3_step(row) == SQLITE_ROW ? sqlite3_column_int64(row, 0) : 0;

    sqlite3_finalize(row);
    sqlite3_close(db);
    return number;
}

static int64_t charge(const char *options)
{
    return -number_in(json_line(assert_done(tapgate("tap --json %s", options)), 0), "amount");
}

TEST(only_taps_need_the_feed)
{
    make_feed_site();
    feed_write_v1("feed", "1.25,USD,0,");
    assert_contains(assert_exit(tapgate("tap"), 2).err, "in USD, and the site's cards hold INR");
    assert_contains(assert_exit(tapgate("run"), 2).err, "fares.gtfs");
    assert_done(tapgate("debit 1" AT("08:00")));
    assert_int_equal(count_lines(assert_done(tapgate("log list --json")).out), 2);
    assert_int_equal(ask_journal("SELECT count(*) FROM tariffs"), 0);
}

TEST(replay_holds_after_the_feed_has_changed_and_gone)
{
    make_feed_site();
    assert_int_equal(charge(AT("08:00")), 125);
    assert_int_equal(rename("feed", "moved"), 0);
    assert_int_equal(charge("--set fares.gtfs=moved --set fares.passback=5" AT("09:00")), 125);
    assert_int_equal(ask_journal("SELECT count(*) FROM tariffs"), 1);
    feed_write_v1("feed", "2,INR,0,");
    assert_int_equal(charge("--config feed/../terminal.ini" AT("10:00")), 200);
    assert_int_equal(unlink("feed/agency.txt"), 0);
    assert_contains(assert_done(tapgate("replay")).out, "4 the same");
    assert_done(tapgate("log verify"));
    assert_done(tapgate("audit"));
    assert_int_equal(ask_journal("SELECT count(DISTINCT t.hash) FROM tariffs t JOIN rules"
                                 " ON text LIKE 'tariff=' || hex(t.hash) || '%'"),
                     2);
}

TEST(altered_or_missing_tariff_is_found)
{
    make_feed_site();
    charge(AT("08:00"));
    ask_journal("UPDATE tariffs SET block = CAST(block || 'x' AS BLOB)");
    assert_contains(assert_exit(tapgate("log verify"), 1).err, "(seq 2): the tariff");
    assert_contains(assert_exit(tapgate("replay"), 1).out, "is altered");
    ask_journal("DELETE FROM tariffs");
    assert_contains(assert_exit(tapgate("log verify"), 1).err, "is missing");
}

TEST(bad_reload_keeps_the_old_tariff_and_a_good_one_replaces_it)
{
    make_feed_site();
    struct background *server = serve_start("--card card.emu --pn532 " NFC_PORT);
    struct background *run = tapgate_start("run --json --card nfc --set fares.passback=0");

    background_await(run, "\"amount\":-125");
    serve_control(server, "withdraw");
    feed_write_v1("feed", "dear,INR,0,");
    background_signal(run, SIGHUP);
    background_await_error(run, "old rules stay: fares.gtfs: feed/fare_attributes.txt:2: price");
    usleep(600000);
    serve_control(server, "present");
    background_await(run, "\"amount\":-125");
    serve_control(server, "withdraw");
    feed_write_v1("feed", "2,INR,0,\nzonal,1,INR,0,");
    feed_put("feed", "fare_rules.txt", "fare_id,contains_id\nzonal,1\n");
    background_signal(run, SIGHUP);
    background_await_error(run, "note: fare_rules.txt:2: contains_id");
    usleep(600000);
    assert_int_equal(ask_journal("SELECT count(*) FROM tariffs"), 2);
    serve_control(server, "present");
    background_await(run, "\"amount\":-200");
    assert_done(background_stop(run, SIGTERM));
    assert_done(tapgate("replay"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        background_test(only_taps_need_the_feed),
        background_test(replay_holds_after_the_feed_has_changed_and_gone),
        background_test(altered_or_missing_tariff_is_found),
        background_test(bad_reload_keeps_the_old_tariff_and_a_good_one_replaces_it),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
