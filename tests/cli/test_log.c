/* The commands that read the journal: filters, exports, and the three checks together. */
#include <regex.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tests/cli/fixture.h"
#include "tests/support/background.h"
#include "tests/support/feed.h"
#include "tests/support/journal_story.h"

static void make_day(void)
{
    make_site("");
    assert_done(tapgate("credit 10" AT("07:30")));
    assert_done(tapgate("tap" AT("08:00") "--set terminal.stop==1+1"));
    assert_exit(tapgate("tap" AT("08:00:10")), 1);
    assert_done(tapgate("tap" AT("09:00") "--set terminal.mode=exit"));
    assert_done(tapgate("cancel" AT("23:59")));
    assert_done(tapgate("card issue --id 2 --autoload 5 --card auto.emu" AT("07:00")));
    assert_done(tapgate("debit 2 --card auto.emu --at 2026-01-06T00:00"));
}

/* The seqs that a filter leaves, as "2 3 ". */
static const char *listed(const char *filter)
{
    static char seqs[64];
    struct run run = assert_done(tapgate("log list --json %s", filter));

    seqs[0] = '\0';
    for (size_t i = 0; i < count_lines(run.out); i++)
        snprintf(seqs + strlen(seqs), sizeof seqs - strlen(seqs), "%d ",
                 (int)number_in(json_line(run, i), "seq"));
    return seqs;
}

TEST(filters_choose_by_time_card_and_outcome)
{
    make_day();
    assert_string_equal(listed("--from 2026-01-05T08:00 --until 2026-01-05T09:00"), "2 3 ");
    assert_string_equal(listed("--from 2026-01-05T03:30Z"), "4 5 6 ");
    assert_string_equal(listed("--from 2026-01-05 --until 2026-01-05"), "1 2 3 4 5 ");
    assert_string_equal(listed("--outcome declined --outcome in_doubt"), "3 ");
    assert_string_equal(listed("2-6 --outcome approved --card " NUMBER), "2 4 5 ");
    assert_contains(assert_exit(tapgate("log list --outcome paid"), 2).err, "in_doubt");
    assert_contains(assert_exit(tapgate("log list --from noon"), 2).err, "--from");
    assert_exit(tapgate("log list --from 2026-01-06 --until 2026-01-05"), 2);
    assert_string_equal(listed("--card 0000-0000-0000-0002"), "6 ");
    assert_contains(assert_done(tapgate("replay --card 2")).out, "Replayed 1 ");
}

TEST(what_is_owed_is_listed_with_its_total_until_it_is_repaid)
{
    make_site("--set terminal.journal=j.db");
    assert_int_equal(remove("j.db"), 0);
    story_write("j.db");
    assert_string_equal(assert_done(tapgate("log list --owed")).out, "Nothing is owed.\n");
    story_sql("j.db", "DELETE FROM records WHERE seq = 5");
    assert_string_equal(listed("--owed"), "2 ");
    assert_contains(assert_done(tapgate("log list --owed")).out,
                    "Owed: 1.50 INR for 1 transaction.");
}

TEST(csv_keeps_text_as_text_and_amounts_as_numbers)
{
    make_day();
    struct run run = assert_done(tapgate("log export --format csv"));

    assert_int_equal(count_lines(run.out), 7);
    assert_contains(run.out, "\n2,2026-01-05T08:00:00+05:30,tap,approved,,cmc," NUMBER
                             ",-1.50,8.50,INR,0.00,-1.50,0.00,,1,'=1+1,\n");
    assert_contains(run.err, "--spreadsheet");
    story_sql("journal.db", "UPDATE records SET stop = ' @a,\"b\"', route = '-1' || char(10, 255)");
    run = assert_done(tapgate("log export 1 --spreadsheet"));
    assert_contains(run.out, ",'" NUMBER ",10.00,");
    assert_contains(run.out, ",\"' @a,\"\"b\"\"\",\"'-1?\xC3\xBF\"\n");
    assert_string_equal(run.err, "");
    json_t *line = json_line(assert_done(tapgate("log export 2 --format jsonl")), 0);

    assert_string_equal(text_in(line, "stop"), " @a,\"b\"");
    assert_int_equal(number_in(line, "amount"), -150);
}

TEST(an_export_overwrites_nothing_and_leaves_no_part)
{
    make_day();
    assert_done(tapgate("log export --out day.csv"));
    assert_contains(assert_exit(tapgate("log export 1 --out day.csv"), 2).err, "already exists");
    assert_string_equal(read_text("day.csv"), tapgate("log export").out);
    assert_contains(assert_exit(tapgate("log export --format xls"), 2).err, "csv, jsonl, tides");
    assert_exit(tapgate("log export --format tides --outcome declined"), 2);
    assert_exit(tapgate_into("/dev/full", "log export"), 3);
    story_sql("journal.db", "UPDATE records SET amount = 'much' WHERE seq = 5");
    assert_exit(tapgate("log export --out part.csv"), 3);
    assert_int_equal(access("part.csv", F_OK), -1);
}

TEST(tides_names_each_action_and_leaves_out_refusals)
{
    make_day();
    const char *out = assert_done(tapgate("log export --format tides")).out;

    assert_int_equal(count_lines(out), 7);
    assert_contains(out, ",10.00,INR,Add,");
    assert_contains(out, "\nT1-2,2026-01-05,2026-01-05T08:00:00+05:30,,1.50,INR,Enter,,,,,,,1,,"
                         "'=1+1,1,Smart card or ticket,,,,false," NUMBER ",8.50\n");
    assert_contains(out, ",1.50,INR,Exit,");
    assert_contains(out, ",-1.50,INR,Void,");
    assert_contains(out, "T1-6-autoload,2026-01-06,2026-01-06T00:00:00+05:30,,5.00,INR,Add,");
    assert_contains(out, ",2.00,INR,Purchase,");
}

static bool has_type(const char *value, const char *type)
{
    static const char *const patterns[][2] = {
        { "string", "." },
        { "integer", "^[0-9]+$" },
        { "number", "^-?[0-9]+(\\.[0-9]+)?$" },
        { "boolean", "^(true|false)$" },
        { "date", "^[0-9]{4}-[0-9]{2}-[0-9]{2}$" },
        { "datetime", "^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:]{8}[+-][0-9]{2}:[0-9]{2}$" },
    };
    bool matches = false;
    regex_t pattern;

    for (size_t i = 0; i < TG_COUNT(patterns); i++) {
        if (strcmp(type, patterns[i][0]) != 0)
            continue;
        assert_int_equal(regcomp(&pattern, patterns[i][1], REG_EXTENDED | REG_NOSUB), 0);
        matches = regexec(&pattern, value, 0, NULL, 0) == 0;
        regfree(&pattern);
    }
    return matches;
}

static void check_cell(const json_t *field, const char *value, json_t *seen)
{
    const json_t *rules = json_object_get(field, "constraints");
    const json_t *choices = json_object_get(rules, "enum");
    bool chosen = !choices;

    assert_non_null(value);
    if (!value[0] && !json_is_true(json_object_get(rules, "required")))
        return;
    for (size_t i = 0; i < json_array_size(choices); i++)
        chosen = chosen || strcmp(value, json_string_value(json_array_get(choices, i))) == 0;
    if (!chosen || !has_type(value, text_in(field, "type")))
        fail_msg("%s cannot be \"%s\"", text_in(field, "name"), value);
    if (json_is_true(json_object_get(rules, "unique"))) {
        assert_null(json_object_get(seen, value));
        json_object_set_new(seen, value, json_true());
    }
}

TEST(tides_is_valid_against_its_published_schema)
{
    json_t *schema = json_load_file(outside_data("tides/fare_transactions.schema.json"), 0, NULL);
    const json_t *fields = json_object_get(schema, "fields");
    json_t *seen = json_object();
    char text[4096], *rest = text;

    make_day();
    snprintf(text, sizeof text, "%s", assert_done(tapgate("log export --format tides")).out);
    for (size_t row = 0; rest[0]; row++) {
        char *line = strsep(&rest, "\n");

        for (size_t i = 0; i < json_array_size(fields); i++) {
            if (row == 0)
                assert_string_equal(strsep(&line, ","), text_in(json_array_get(fields, i), "name"));
            else
                check_cell(json_array_get(fields, i), strsep(&line, ","), seen);
        }
        assert_null(line);
    }
    assert_int_equal(json_object_size(seen), 6);
    json_decref(seen);
    json_decref(schema);
}

TEST(an_edited_amount_fails_all_three_checks)
{
    make_day();
    assert_contains(assert_done(tapgate("audit ./journal.db")).out,
                    "6 transactions in 1 journal: 5 proved");
    story_sql("journal.db", "UPDATE records SET amount = -100, balance = 900 WHERE id = 4");
    assert_contains(assert_exit(tapgate("log verify"), 1).err, "record 4 (seq 2) is altered");
    assert_contains(text_in(json_line(assert_exit(tapgate("replay --json"), 1), 0), "difference"),
                    "amount");
    struct run run = assert_exit(tapgate("audit --json --allow-gaps"), 1);

    assert_string_equal(text_in(json_line(run, 1), "finding"), "forged");
    assert_int_equal(number_in(json_line(run, 1), "seq"), 2);
    assert_int_equal(number_in(json_line(run, count_lines(run.out) - 1), "forged"), 1);
}

TEST(an_edited_traced_byte_fails_all_three_checks)
{
    make_day();
    story_sql("journal.db",
              "UPDATE records SET trace = CAST(substr(trace, 1, instr(trace, x'90340001') + 2) "
              "|| x'00' || substr(trace, instr(trace, x'90340001') + 4) AS BLOB) WHERE id = 4");
    assert_exit(tapgate("log verify"), 1);
    assert_contains(assert_exit(tapgate("replay"), 1).out, "Debit");
    assert_contains(assert_exit(tapgate("audit"), 1).out, "record 4 (seq 2) is altered");
}

TEST(gaps_fail_an_audit_unless_explained_or_allowed)
{
    make_site("");
    assert_done(tapgate("credit 10 --set terminal.journal=office.db" AT("07:30")));
    assert_done(tapgate("tap" AT("08:00")));
    assert_contains(assert_exit(tapgate("audit"), 1).err, "--allow-gaps");
    assert_contains(assert_done(tapgate("audit --allow-gaps")).out, "1 gap.");
    assert_contains(assert_done(tapgate("audit office.db")).out, "0 gaps.");
    assert_contains(assert_exit(tapgate("audit missing.db"), 2).err, "missing.db");
    assert_int_equal(remove("keys.ini"), 0);
    assert_contains(assert_exit(tapgate("audit"), 2).err, "keys.ini");
}

TEST(every_reader_works_beside_a_running_validator)
{
    make_site("");
    assert_done(tapgate("credit 10" AT("07:30")));
    struct background *validator = tapgate_start("run" AT("08:00"));

    background_await(validator, "approved");
    assert_string_equal(listed(""), "1 2 ");
    assert_int_equal(count_lines(assert_done(tapgate("log export")).out), 3);
    assert_done(tapgate("log verify"));
    assert_done(tapgate("replay"));
    assert_contains(assert_done(tapgate("audit")).out, "2 proved");
    assert_done(background_stop(validator, SIGTERM));
}

TEST(tides_shows_transfers_categories_and_the_cap)
{
#define BUS "tap --card c.emu --set fares.gtfs=feed --set terminal.route=BUS --set fares.cap=0.7"
    assert_done(tapgate("init . --scheme pboc"));
    feed_write_v2("feed", "bus,bus,-1,3600,1,0,\n");
    assert_done(tapgate("card issue --id 1 --rider child --card c.emu" AT("07:00")));
    assert_done(tapgate("credit 5 --card c.emu" AT("07:00")));
    assert_done(tapgate(BUS AT("08:00")));
    assert_done(tapgate(BUS AT("08:30")));
    assert_done(tapgate(BUS AT("11:00")));
    const char *out = assert_done(tapgate("log export --format tides")).out;

    assert_contains(out,
                    ",0.00,INR,Transfer entrance,,,,,,,1,,,1,Smart card or ticket,child,,,false,");
    assert_contains(out, ",0.20,INR,Enter,,,,,,,1,,,1,Smart card or ticket,child,,,true,");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(filters_choose_by_time_card_and_outcome),
        scratch_test(what_is_owed_is_listed_with_its_total_until_it_is_repaid),
        scratch_test(csv_keeps_text_as_text_and_amounts_as_numbers),
        scratch_test(an_export_overwrites_nothing_and_leaves_no_part),
        scratch_test(tides_names_each_action_and_leaves_out_refusals),
        scratch_test(tides_is_valid_against_its_published_schema),
        scratch_test(an_edited_amount_fails_all_three_checks),
        scratch_test(an_edited_traced_byte_fails_all_three_checks),
        scratch_test(gaps_fail_an_audit_unless_explained_or_allowed),
        background_test(every_reader_works_beside_a_running_validator),
        scratch_test(tides_shows_transfers_categories_and_the_cap),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
