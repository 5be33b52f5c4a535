#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/fleet/cluster.h"
#include "tests/support/feed.h"

#define ROLE "tapgate_terminal_1"
#define CARD "1000000000000001"

static struct run pull(void)
{
    return fleet("--db user=" ROLE " pull --deny deny.db --gtfs feed.zip --config terminal.ini"
                 " --tapgate %s",
                 TEST_BUILD "/tapgate");
}

static void make_site(void)
{
    assert_done(tapgate("init . --scheme cmc"));
    assert_done(fleet("enrol 1"));
}

static void publish_list(const char *rows)
{
    write_text("list.csv", rows);
    assert_done(fleet("publish --deny list.csv"));
}

static struct run tap(void)
{
    return tapgate("tap --card card.img --json --set fares.gtfs=feed.zip --set terminal.route=R"
                   " --set terminal.stop=A --set fares.passback=0");
}

TEST(a_terminal_takes_taps_by_what_was_published)
{
    make_site();
    assert_done(tapgate("card issue --scheme cmc --id " CARD " --card card.img"));
    assert_done(tapgate("credit 10 --card card.img"));
    assert_contains(assert_done(pull()).out, "feed: none is published");

    feed_write_v1("gtfs", "2.25,INR,0,");
    write_text("list.csv", "name;Card\nx;1000 0000 0000 0001\n");
    assert_done(fleet("publish --deny list.csv --gtfs gtfs"));
    assert_done(pull());
    assert_string_equal(text_in(json_line(assert_exit(tap(), 1), 0), "reason"), "denied");

    write_text("list.csv", "card\n");
    assert_contains(assert_exit(fleet("publish --deny list.csv"), 2).err, "--allow-empty");
    assert_done(fleet("publish --deny list.csv --allow-empty --gtfs feed.zip"));
    assert_done(pull());
    assert_int_equal(number_in(json_line(assert_done(tap()), 0), "amount"), -225);
    assert_string_equal(sql("SELECT terminal, deny, feed FROM tapgate.standing"), "1|2|2");
}

TEST(a_pull_with_nothing_new_fetches_nothing)
{
    make_site();
    feed_write_v1("gtfs", "2.25,INR,0,");
    write_text("list.csv", "card\n12\n");
    assert_done(fleet("publish --deny list.csv --gtfs gtfs"));
    assert_done(pull());
    sql("DELETE FROM tapgate.parts");
    assert_string_equal(assert_done(pull()).out, "deny: version 1 is already installed\n"
                                                 "feed: version 1 is already installed\n");
}

TEST(a_list_of_several_parts_arrives_whole)
{
    make_site();
    FILE *list = fopen("list.csv", "w");

    fputs("card\n", list);
    for (int i = 0; i < 70000; i++)
        fprintf(list, "1000000000%06d\n", i);
    fclose(list);
    assert_done(fleet("publish --deny list.csv"));
    assert_string_equal(sql("SELECT count(*) FROM tapgate.parts"), "2");
    assert_done(pull());
    assert_string_equal(assert_done(tapgate("deny list")).out, read_text("list.csv"));
}

TEST(after_any_mistake_nothing_is_published)
{
    feed_write_v1("gtfs", "2.25,INR,0,");
    write_text("good.csv", "card\n12\n");
    write_text("bad.csv", "card\n12\n1.5E+15\n");
    write_text("huge.zip", "");
    assert_int_equal(truncate("huge.zip", (64 << 20) + 1), 0);
    assert_int_equal(mkdir("empty", 0700), 0);

    assert_contains(assert_exit(fleet("publish --deny bad.csv --gtfs gtfs"), 2).err, "bad.csv:3");
    assert_contains(assert_exit(fleet("publish --deny good.csv --gtfs bad.csv"), 2).err, "zip");
    assert_contains(assert_exit(fleet("publish --deny good.csv --gtfs empty"), 2).err, "agency");
    assert_contains(assert_exit(fleet("publish --gtfs huge.zip"), 2).err, "limit");
    assert_string_equal(sql("SELECT count(*) FROM tapgate.publications"), "0");
}

TEST(a_damaged_download_leaves_the_old_files)
{
    make_site();
    publish_list("card\n12\n");
    assert_done(pull());
    publish_list("card\n34\n");
    feed_write_v1("gtfs", "2.25,INR,0,");
    assert_done(fleet("publish --gtfs gtfs"));
    sql("UPDATE tapgate.parts SET bytes = set_byte(bytes, 0, 53)");

    assert_contains(assert_exit(pull(), 3).err, "hash");
    assert_string_equal(assert_done(tapgate("deny list")).out, "card\n12\n");
    assert_int_not_equal(access("feed.zip", F_OK), 0);
}

TEST(a_feed_that_the_validator_refuses_is_not_installed)
{
    make_site();
    feed_write_v1("rupees", "2.25,INR,0,");
    feed_write_v1("dollars", "2.25,USD,0,");
    assert_done(fleet("publish --gtfs rupees"));
    assert_done(pull());
    assert_done(fleet("publish --gtfs dollars"));
    publish_list("card\n12\n");

    assert_contains(assert_exit(pull(), 1).err, "USD");
    assert_done(tapgate("feed check --set fares.gtfs=feed.zip"));
    assert_string_equal(sql("SELECT deny, feed FROM tapgate.standing"), "1|1");
    assert_contains(assert_exit(fleet("status"), 1).out, "USD");

    assert_done(fleet("publish --gtfs rupees"));
    assert_done(pull());
    assert_string_equal(sql("SELECT feed, refusal IS NULL FROM tapgate.standing"), "3|t");
}

TEST(a_terminal_may_fetch_and_nothing_more)
{
    static const char *const calls[] = { "publish --deny list.csv", "reconcile", "status" };
    static const char *const tables[] = { "parts", "holdings", "standing", "verdicts", "totals" };

    assert_done(fleet("enrol 1"));
    publish_list("card\n12\n");
    for (size_t i = 0; i < TG_COUNT(calls); i++)
        assert_contains(assert_exit(fleet("--db user=" ROLE " %s", calls[i]), 3).err, "denied");
    for (size_t i = 0; i < TG_COUNT(tables); i++)
        assert_contains(sql_as(ROLE, "SELECT FROM tapgate.%s", tables[i]), "permission denied");
}

static const char *attention(const char *options, int status)
{
    static char text[64];
    json_t *line = json_line(assert_exit(fleet("status --json%s", options), status), 0);

    text[json_dumpb(json_object_get(line, "attention"), text, sizeof text - 1, 0)] = '\0';
    return text;
}

TEST(status_says_why_a_terminal_needs_attention)
{
    assert_done(fleet("enrol 1"));
    assert_string_equal(attention("", 1), "[\"silent\"]");
    sql("INSERT INTO tapgate.epochs (terminal, epoch, origin, last_id, last_hash, pushed_at)"
        " VALUES (1, 1, '', 0, '', now() - interval '2 hours')");
    assert_string_equal(attention("", 0), "[]");
    assert_string_equal(attention(" --hours 1", 1), "[\"silent\"]");
    publish_list("card\n12\n");
    assert_string_equal(attention("", 1), "[\"deny\"]");
    assert_done(pull());
    assert_string_equal(attention("", 0), "[]");
    sql("INSERT INTO tapgate.alarms VALUES (1, 1, 'gap', 5, 'records are missing')");
    assert_string_equal(attention("", 1), "[\"alarms\"]");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        fleet_test(a_terminal_takes_taps_by_what_was_published),
        fleet_test(a_pull_with_nothing_new_fetches_nothing),
        fleet_test(a_list_of_several_parts_arrives_whole),
        fleet_test(after_any_mistake_nothing_is_published),
        fleet_test(a_damaged_download_leaves_the_old_files),
        fleet_test(a_feed_that_the_validator_refuses_is_not_installed),
        fleet_test(a_terminal_may_fetch_and_nothing_more),
        fleet_test(status_says_why_a_terminal_needs_attention),
    };

    return cmocka_run_group_tests(tests, cluster_create, cluster_destroy);
}
