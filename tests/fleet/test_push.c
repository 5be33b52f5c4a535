#include <signal.h>
#include <string.h>

#include "tests/fleet/journals.h"
#include "txnlog/acknowledged.h"
#include "txnlog/columns.h"
#include "txnlog/prune.h"
#include "txnlog/tariffs.h"

static struct tg_error error;

static int64_t push(void)
{
    return number_in(json_line(assert_done(fleet("push j.db --json")), 0), "sent");
}

/* Gives all the alarms that the server has. */
static const char *push_to_alarm(void)
{
    assert_contains(assert_exit(fleet("push j.db"), 1).out, "ALARM");
    return sql("SELECT kind, epoch, id FROM tapgate.alarms ORDER BY raised_at, id, kind");
}

static const char *ids_in(const char *table)
{
    return sql("SELECT string_agg(id::text, ' ' ORDER BY epoch, id) FROM tapgate.%s", table);
}

static int64_t acknowledged(void)
{
    struct tg_journal *journal = story_open("j.db", TG_JOURNAL_READ);
    int64_t id;

    assert_ok(tg_acknowledged_read(journal, &id, &error), &error);
    tg_journal_close(journal);
    return id;
}

static void add_entry(struct tg_entry entry)
{
    struct tg_journal *journal = story_open("j.db", TG_JOURNAL_WRITE);

    story_add(journal, entry);
    tg_journal_close(journal);
}

TEST(only_new_records_are_sent_and_the_journal_is_only_read)
{
    story_write("j.db");
    struct tg_span before = read_file("j.db");

    assert_int_equal(push(), 9);
    assert_int_equal(push(), 0);
    assert_true(tg_span_equal(before, read_file("j.db")));
    add_taps("j.db", 1, 2);
    assert_int_equal(push(), 4);
    assert_int_equal(acknowledged(), 13);
    assert_server_has("j.db", 1);
}

TEST(the_view_has_each_transaction_once_as_it_stands)
{
    story_write("j.db");
    push();
    assert_string_equal(
        sql("SELECT seq, outcome, amount, owed FROM tapgate.transactions ORDER BY seq"),
        "1|approved|-150|0\n2|approved|-150|0\n3|declined|0|0\n"
        "4|in_doubt|-150|0\n5|approved|150|0");
    sql("DELETE FROM tapgate.records WHERE id = 9");
    assert_string_equal(sql("SELECT seq, owed FROM tapgate.transactions WHERE owed > 0"), "2|150");
}

TEST(the_view_agrees_with_log_list_on_a_simulated_day)
{
    assert_done(tapgate("simulate site --taps 150 --faults 0.2"));
    assert_done(fleet("push site/journal.db"));
    assert_server_has("site/journal.db", 1);
    struct run list = assert_done(tapgate("log list --json --config site/terminal.ini"));

    assert_true(count_lines(list.out) >= 150);
    assert_string_equal(
        sql("WITH listed AS"
            " (SELECT line::jsonb FROM string_to_table(trim($j$%s$j$, E'\\n'), E'\\n') line)"
            " SELECT line, t"
            " FROM listed FULL JOIN tapgate.transactions t ON seq = (line->>'seq')::bigint"
            " WHERE (to_jsonb(t) @> (line - 'time') AND owed = coalesce((line->>'owed')::bigint, 0)"
            " AND date_trunc('second', time) = date_trunc('second', (line->>'time')::timestamptz))"
            " IS NOT TRUE",
            list.out),
        "");
}

TEST(the_servers_hash_covers_every_column)
{
    struct tg_entry entry = story_entry(1, TG_DECLINED);

    for (size_t i = 1; i < tg_column_count; i++)
        if (tg_columns[i].type != TG_COLUMN_NAME)
            assert_true(tg_column_set(&tg_columns[i], &entry,
                                      (struct tg_value){ -(int64_t)i, tg_span_of_text("é") }));
    entry.terminal = 1;
    add_entry(entry);
    assert_int_equal(push(), 1);
    assert_server_has("j.db", 1);
    /* Changes each column in turn, and counts those that the hash notices. */
    assert_string_equal(
        sql("SELECT count(*), count(*) FILTER (WHERE tapgate.record_hash(origin,"
            " jsonb_populate_record(NULL::tapgate.record, to_jsonb(r) || "
            "jsonb_build_object(attname, '22'))) <> hash)"
            " FROM tapgate.records r, tapgate.epochs, pg_attribute"
            " WHERE attrelid = 'tapgate.record'::regclass AND attname NOT IN ('hash', 'rules')"),
        "36|36");
}

TEST(text_that_is_not_utf8_arrives_as_hex)
{
    struct tg_entry entry = story_entry(1, TG_APPROVED);

    snprintf(entry.stop, sizeof entry.stop, "Caf\xE9");
    snprintf(entry.route, sizeof entry.route, "\\x");
    snprintf(entry.rider, sizeof entry.rider, "'); --");
    add_entry(entry);
    push();
    assert_string_equal(sql("SELECT stop, route, rider FROM tapgate.records"),
                        "\\x436166E9|\\x5C78|'); --");
}

TEST(an_altered_record_is_set_aside_and_the_rest_arrive)
{
    add_taps("j.db", 1, 3);
    story_sql("j.db", "UPDATE records SET amount = -1 WHERE id = 2;"
                      "UPDATE records SET terminal = 9 WHERE id = 4");
    assert_string_equal(push_to_alarm(), "altered|1|2\naltered|1|4");
    assert_string_equal(ids_in("records"), "1 3 5 6");
    assert_string_equal(sql("SELECT amount FROM tapgate.quarantine WHERE id = 2"), "-1");
    assert_int_equal(push(), 0);
}

TEST(a_missing_record_is_a_gap)
{
    add_taps("j.db", 1, 3);
    story_sql("j.db", "DELETE FROM records WHERE id = 3");
    assert_string_equal(push_to_alarm(), "altered|1|4\ngap|1|4");
    assert_string_equal(ids_in("records"), "1 2 5 6");
    assert_string_equal(ids_in("quarantine"), "4");
}

TEST(a_restored_journal_raises_alarms_and_its_new_taps_are_kept)
{
    add_taps("j.db", 1, 2);
    copy_journal("j.db", "old.db");
    add_taps("j.db", 1, 2);
    push();
    copy_journal("j.db", "new.db");
    copy_journal("old.db", "j.db");
    assert_string_equal(push_to_alarm(), "behind|1|4");
    add_taps("j.db", 1, 1);
    assert_string_equal(push_to_alarm(), "behind|1|4\ndiverged|2|5");
    add_taps("j.db", 1, 2);
    assert_int_equal(push(), 4);
    assert_int_equal(acknowledged(), 10);
    add_taps("new.db", 1, 1);
    assert_done(fleet("push new.db"));
    assert_string_equal(sql("SELECT string_agg(epoch || '.' || seq, ' ' ORDER BY epoch, seq) FROM "
                            "tapgate.transactions"),
                        "1.1 1.2 1.3 1.4 1.5 2.3 2.4 2.5");
    assert_string_equal(sql("SELECT sum(approved), sum(charged) FROM tapgate.totals"), "8|-1200");
}

TEST(a_doubt_that_a_restored_journal_settles_is_one_transaction)
{
    struct tg_entry settling[] = { story_entry(2, TG_DECLINED), story_entry(1, TG_APPROVED) };

    add_entry(story_entry(1, TG_IN_DOUBT));
    copy_journal("j.db", "old.db");
    add_taps("j.db", 1, 1);
    push();
    copy_journal("old.db", "j.db");
    struct tg_journal *journal = story_open("j.db", TG_JOURNAL_WRITE);

    settling[1].step = TG_STEP_SETTLEMENT;
    assert_ok(story_append(journal, settling, 2, &error), &error);
    tg_journal_close(journal);
    assert_string_equal(push_to_alarm(), "diverged|2|2");
    assert_string_equal(sql("SELECT epoch, seq, outcome FROM tapgate.transactions ORDER BY 1, 2"),
                        "1|1|approved\n1|2|approved\n2|2|declined");
}

TEST(a_replaced_card_starts_an_epoch_without_an_alarm)
{
    add_taps("first.db", 1, 2);
    assert_done(fleet("push first.db"));
    add_taps("j.db", 1, 1);
    assert_int_equal(push(), 2);
    assert_string_equal(sql("SELECT epoch, last_id FROM tapgate.epochs ORDER BY 1"), "1|4\n2|2");
}

TEST(a_renumbered_terminal_keeps_its_chain)
{
    add_taps("j.db", 1, 1);
    add_taps("j.db", 7, 1);
    assert_int_equal(push(), 4);
    add_taps("j.db", 7, 1);
    assert_done(fleet("enrol 7"));
    assert_done(fleet("--db user=tapgate_terminal_7 push j.db"));
    assert_string_equal(sql("SELECT terminal, seq FROM tapgate.transactions ORDER BY 2"),
                        "1|1\n7|2\n7|3");
}

static void restore_server_to(int id)
{
    sql("DELETE FROM tapgate.records WHERE id > %d; UPDATE tapgate.epochs SET (last_id, last_hash)"
        " = (SELECT id, hash FROM tapgate.records WHERE id = %d)",
        id, id);
}

TEST(a_restored_server_refills_itself)
{
    add_taps("j.db", 1, 5);
    push();
    restore_server_to(3);
    assert_int_equal(push(), 7);
    assert_server_has("j.db", 1);
}

TEST(a_pruned_journal_goes_on_and_what_both_have_lost_is_a_gap)
{
    struct tg_entry later = story_entry(6, TG_APPROVED);
    struct tg_prune_counts counts;

    add_taps("j.db", 1, 5);
    later.clock.passed_ms = later.at.time.ms += INT64_C(1000) * 100 * TG_DAY;
    add_entry(later);
    push();
    struct tg_journal *journal = story_open("j.db", TG_JOURNAL_WRITE);

    assert_ok(tg_journal_prune(journal, later.at.time.ms, 1, &counts, &error), &error);
    tg_journal_close(journal);
    assert_true(counts.records > 4);
    restore_server_to((int)counts.records);
    assert_true(push() > 0);
    restore_server_to(3);
    assert_contains(push_to_alarm(), "gap|1|");
    assert_string_equal(sql("SELECT count(*) - 3 FROM tapgate.records"),
                        story_sql("j.db", "SELECT count(*) FROM records"));
    assert_string_equal(sql("SELECT count(*) FROM tapgate.alarms"), "1");
    assert_int_equal(push(), 0);
}

/* Leaves records 5 and 12 of 12 in j.db, and all of them in whole.db. */
static void push_and_prune_around_a_doubt(void)
{
    struct tg_entry doubt = story_entry(3, TG_IN_DOUBT), later = story_entry(7, TG_APPROVED);
    struct tg_prune_counts counts;

    add_taps("j.db", 1, 2);
    add_entry(doubt);
    add_taps("j.db", 1, 3);
    later.clock.passed_ms = later.at.time.ms += INT64_C(1000) * 100 * TG_DAY;
    add_entry(later);
    push();
    copy_journal("j.db", "whole.db");
    struct tg_journal *journal = story_open("j.db", TG_JOURNAL_WRITE);

    assert_ok(tg_journal_prune(journal, later.at.time.ms, 1, &counts, &error), &error);
    tg_journal_close(journal);
    assert_int_equal(counts.records, 10);
}

TEST(a_gap_names_the_pruned_records_around_a_kept_doubt)
{
    push_and_prune_around_a_doubt();
    assert_int_equal(push(), 0);
    restore_server_to(2);
    struct run run = assert_exit(fleet("push j.db"), 1);

    assert_contains(run.out, "lacks records 3 to 4, which the journal has pruned or lost");
    assert_contains(run.out, "lacks records 6 to 11, which");
    assert_string_equal(ids_in("records"), "1 2 5 12");
    assert_string_equal(sql("SELECT kind, epoch, id FROM tapgate.alarms ORDER BY id"),
                        "gap|1|5\ngap|1|12");
    assert_int_equal(push(), 0);
}

TEST(a_copy_that_has_the_records_of_a_gap_fills_it)
{
    push_and_prune_around_a_doubt();
    restore_server_to(2);
    push_to_alarm();
    assert_done(fleet("enrol 1"));
    assert_done(fleet("enrol 2"));
    const char *origin = story_sql("j.db", "SELECT hex(hash) FROM meta WHERE name = 'epoch'");

    assert_string_equal(sql_as("tapgate_terminal_2", "SELECT tapgate.gaps('\\x%s')", origin), "");
    assert_contains(assert_done(fleet("--db user=tapgate_terminal_1 push whole.db")).out,
                    "sent 8 records; the server has the journal up to record 12");
    assert_server_has("whole.db", 1);
    assert_contains(assert_done(fleet("push whole.db")).out, "sent 0 records");
}

TEST(a_copy_that_has_the_end_of_a_gap_starts_no_epoch)
{
    push_and_prune_around_a_doubt();
    restore_server_to(5);
    push_to_alarm();
    story_sql("whole.db", "DELETE FROM records WHERE id = 6");
    assert_contains(assert_exit(fleet("push whole.db"), 1).out, "lacks records 6 to 6");
    assert_string_equal(ids_in("places"), "1 2 3 4 5 7 8 9 10 11 12");
    assert_string_equal(sql("SELECT count(*) FROM tapgate.epochs"), "1");
    assert_contains(assert_done(fleet("push whole.db")).out, "sent 0 records");
}

TEST(a_restored_server_takes_back_its_acknowledgement_before_the_refill)
{
    add_taps("j.db", 1, 5);
    push();
    restore_server_to(3);
    sql("ALTER TABLE tapgate.records ADD CHECK (id <= 3)");
    assert_exit(fleet("push j.db"), 3);
    assert_int_equal(acknowledged(), 3);
}

TEST(a_gap_that_could_not_be_filled_is_not_acknowledged)
{
    push_and_prune_around_a_doubt();
    restore_server_to(5);
    push_to_alarm();
    copy_journal("whole.db", "j.db");
    sql("ALTER TABLE tapgate.records ADD CHECK (id <> 6)");
    assert_exit(fleet("push j.db"), 3);
    assert_int_equal(acknowledged(), 0);
}

static void add_priced_tap(const char *path, const char *tariff)
{
    struct tg_journal *journal = story_open(path, TG_JOURNAL_WRITE);
    struct tg_entry entry = story_entry(tg_journal_next_seq(journal), TG_APPROVED);
    struct tg_span block = tg_span_of_text(tariff);
    struct tg_rule_set rules;
    char text[128];

    tg_sha256(&block, 1, rules.hash);
    assert_ok(tg_journal_keep_tariff(journal, rules.hash, block, &error), &error);
    snprintf(text, sizeof text, TG_TARIFF_LINE "%s\n", hex_of(TG_SPAN(rules.hash)));
    rules.text = tg_span_of_text(text);
    tg_sha256(&rules.text, 1, rules.hash);
    assert_ok(tg_journal_append(journal, &(struct tg_commit){ &entry, 1, block, &rules }, &error),
              &error);
    tg_journal_close(journal);
}

TEST(rules_and_tariffs_arrive_once_and_a_lost_one_is_an_alarm)
{
    add_priced_tap("other.db", "winter");
    assert_done(fleet("push other.db"));
    add_priced_tap("j.db", "winter");
    add_priced_tap("j.db", "summer");
    push();
    assert_string_equal(sql("SELECT encode(block, 'escape') FROM tapgate.tariffs ORDER BY 1"),
                        "summer\nwinter");
    assert_string_equal(sql("SELECT count(*) FROM tapgate.rule_sets"), "2");
    add_priced_tap("j.db", "autumn");
    story_sql("j.db", "DELETE FROM tariffs");
    assert_string_equal(push_to_alarm(), "rules|2|3");
    assert_string_equal(ids_in("records"), "1 1 2 3");
}

TEST(a_terminal_can_neither_read_nor_write_anothers_records)
{
    static const char role[] = "tapgate_terminal_1";

    add_taps("j.db", 2, 2);
    assert_done(fleet("enrol 1"));
    assert_done(fleet("enrol 2"));
    assert_contains(assert_exit(fleet("--db user=%s push j.db", role), 3).err,
                    "may not act for terminal 2");
    assert_string_equal(ids_in("places"), "");
    assert_done(fleet("--db user=tapgate_terminal_2 push j.db"));
    const char *origin = story_sql("j.db", "SELECT hex(hash) FROM meta WHERE name = 'epoch'");
    char place[256], record[1024];

    snprintf(place, sizeof place, "%s",
             sql("SELECT format('%%L, 1, %%L', '\\x%s', hash) FROM tapgate.records WHERE id = 1",
                 origin));
    snprintf(record, sizeof record, "%s",
             sql("SELECT jsonb_populate_record(NULL::tapgate.record, to_jsonb(r)) FROM "
                 "tapgate.records r WHERE id = 1"));
    assert_string_equal(sql_as("tapgate_terminal_2", "SELECT tapgate.holds(%s)", place), "t");
    assert_string_equal(sql_as(role, "SELECT tapgate.holds(%s)", place), "f");
    assert_string_equal(sql_as(role, "SELECT tapgate.report_behind(%s)", place), "");
    assert_string_equal(sql_as(role, "SELECT tapgate.heads('\\x%s')", origin), "");
    assert_contains(
        sql_as(role, "SELECT tapgate.add_records(1, '\\x%s', '\\x%s', ARRAY['%s'::tapgate.record])",
               origin, origin, record),
        "not terminal 1's");
    assert_contains(sql_as(role, "SELECT * FROM tapgate.transactions"), "permission denied");
    assert_contains(assert_exit(fleet("--db user=%s enrol 3", role), 3).err, "permission denied");
    assert_server_has("j.db", 2);
}

TEST(a_terminal_has_no_right_on_a_table_and_runs_only_guarded_functions)
{
    assert_done(fleet("enrol 1"));
    assert_string_equal(
        sql("SELECT relname FROM pg_class WHERE relnamespace = 'tapgate'::regnamespace AND"
            " has_table_privilege('tapgate_terminal_1', oid, 'SELECT, INSERT, UPDATE, DELETE, "
            "TRUNCATE, REFERENCES, TRIGGER')"),
        "");
    assert_string_equal(
        sql("SELECT proname FROM pg_proc WHERE pronamespace = 'tapgate'::regnamespace"
            " AND has_function_privilege('tapgate_terminal_1', oid, 'EXECUTE')"
            " AND (prosecdef AND 'search_path=pg_catalog, pg_temp' = ANY (proconfig)) IS NOT TRUE"),
        "");
    add_taps("j.db", 1, 1);
    sql("DELETE FROM tapgate.terminals");
    assert_contains(assert_exit(fleet("--db user=tapgate_terminal_1 push j.db"), 3).err,
                    "not an enrolled terminal");
}

TEST(follow_outlasts_the_server)
{
    add_taps("j.db", 1, 1);
    cluster_kill();
    struct background *pusher = fleet_start("push j.db --follow --interval 1");

    background_await_error(pusher, "trying again");
    cluster_start();
    background_await(pusher, "up to record 2");
    add_taps("j.db", 1, 1);
    background_await(pusher, "up to record 4");
    background_stop(pusher, SIGTERM);
    assert_server_has("j.db", 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        fleet_test(only_new_records_are_sent_and_the_journal_is_only_read),
        fleet_test(the_view_has_each_transaction_once_as_it_stands),
        fleet_test(the_view_agrees_with_log_list_on_a_simulated_day),
        fleet_test(the_servers_hash_covers_every_column),
        fleet_test(text_that_is_not_utf8_arrives_as_hex),
        fleet_test(an_altered_record_is_set_aside_and_the_rest_arrive),
        fleet_test(a_missing_record_is_a_gap),
        fleet_test(a_restored_journal_raises_alarms_and_its_new_taps_are_kept),
        fleet_test(a_doubt_that_a_restored_journal_settles_is_one_transaction),
        fleet_test(a_replaced_card_starts_an_epoch_without_an_alarm),
        fleet_test(a_renumbered_terminal_keeps_its_chain),
        fleet_test(a_restored_server_refills_itself),
        fleet_test(a_pruned_journal_goes_on_and_what_both_have_lost_is_a_gap),
        fleet_test(a_gap_names_the_pruned_records_around_a_kept_doubt),
        fleet_test(a_copy_that_has_the_records_of_a_gap_fills_it),
        fleet_test(a_copy_that_has_the_end_of_a_gap_starts_no_epoch),
        fleet_test(a_restored_server_takes_back_its_acknowledgement_before_the_refill),
        fleet_test(a_gap_that_could_not_be_filled_is_not_acknowledged),
        fleet_test(rules_and_tariffs_arrive_once_and_a_lost_one_is_an_alarm),
        fleet_test(a_terminal_can_neither_read_nor_write_anothers_records),
        fleet_test(a_terminal_has_no_right_on_a_table_and_runs_only_guarded_functions),
        fleet_test(follow_outlasts_the_server),
    };

    return cmocka_run_group_tests(tests, cluster_create, cluster_destroy);
}
