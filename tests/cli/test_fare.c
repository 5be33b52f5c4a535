#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "core/csv.h"
#include "core/money.h"
#include "tests/support/program.h"

enum {
    FROM,
    TO,
    ROUTE,
    TIME,
    RIDER,
    MEDIUM,
    FARE,
    CURRENCY,
    JOURNEY
};

struct journeys {
    const char *feed;
    char legs[1024];
    size_t priced;
};

static enum tg_status price_row(void *context, const struct tg_csv_row *row, struct tg_error *error)
{
    struct journeys *journeys = context;
    const char *const *value = row->values;
    size_t used = strlen(journeys->legs);
    char leg[256];
    int64_t expected;

    snprintf(leg, sizeof leg, "%s,%s,%s,%s", value[ROUTE], value[FROM], value[TO], value[TIME]);
    for (char *space; (space = strchr(leg, ' '));)
        *space = INNER_SPACE[0];
    snprintf(journeys->legs + used, sizeof journeys->legs - used, " --leg %s", leg);
    if (!*value[FARE])
        return TG_OK;
    struct run run = tapgate("fare --json --gtfs %s%s%s%s%s%s", journeys->feed, journeys->legs,
                             *value[RIDER] ? " --rider " : "", value[RIDER],
                             *value[MEDIUM] ? " --media " : "", value[MEDIUM]);

    if (strcmp(value[FARE], "unknown") == 0 || strncmp(value[FARE], "partial:", 8) == 0) {
        assert_true(json_is_null(json_object_get(json_line(assert_exit(run, 1), 0), "amount")));
    } else {
        assert_ok(tg_money_parse(value[FARE], 2, &expected, error), error);
        if (number_in(json_line(assert_done(run), 0), "amount") != expected)
            fail_msg("journey %s should cost %s: %s", value[JOURNEY], value[FARE], run.out);
    }
    assert_string_equal(text_in(json_line(run, 0), "currency"), value[CURRENCY]);
    journeys->legs[0] = '\0';
    journeys->priced++;
    return TG_OK;
}

static void check_feed(const char *name, size_t count)
{
    static const struct tg_csv_column columns[] = {
        { "from_stop", true },     { "to_stop", true },        { "route", true },
        { "local_time", true },    { "rider_category", true }, { "fare_media", true },
        { "expected_fare", true }, { "currency", true },       { "journey", true },
    };
    struct journeys journeys = { .feed = outside_data(name) };
    struct tg_csv_table table = { columns, TG_COUNT(columns), price_row, &journeys };
    struct tg_error error;
    char path[1024];

    snprintf(path, sizeof path, "%s/expected.csv", journeys.feed);
    assert_ok(tg_csv_read_file(path, &table, &error), &error);
    assert_int_equal(journeys.priced, count);
}

TEST(journeys_of_published_feeds_cost_what_is_listed)
{
    check_feed("gtfs/caltrain-2009", 7);
    check_feed("gtfs/otp-farecomponents", 8);
    check_feed("gtfs/ctran-2025", 10);
    check_feed("gtfs/transcollines-2026", 8);
}

static void write_feed(void)
{
    assert_int_equal(mkdir("feed", 0700), 0);
    write_text("feed/agency.txt", "agency_name,agency_timezone\nBus,Asia/Tokyo\n");
    write_text("feed/stops.txt", "stop_id,zone_id\nA,1\n\"B,2\",2\n");
    write_text("feed/routes.txt", "route_id\nR\n");
    write_text("feed/fare_attributes.txt",
               "fare_id,price,currency_type,transfers\nout,210,JPY,0\nvia,100,JPY,0\n");
    write_text("feed/fare_rules.txt",
               "fare_id,origin_id,destination_id,contains_id\nout,1,2,\nvia,,,1\n");
}

TEST(fare_shows_its_rules_and_keeps_notes_apart)
{
    write_feed();
    struct run run = assert_done(tapgate("fare --gtfs feed --leg R,A,\"B,2\",2026-01-05T08:00"));

    assert_string_equal(run.out, "210 JPY\n  leg 1                210  fare_rules.txt:2  out\n");
    assert_contains(run.err, "contains_id");
    run = assert_exit(tapgate("fare --gtfs feed --leg R,A,A,2026-01-05T08:00"), 1);
    assert_contains(run.out, "unknown");
}

TEST(fare_names_what_is_wrong_with_a_journey)
{
    static const char *const cases[][2] = {
        { "", "at least one --leg" },
        { "--leg R,A,A", "is not ROUTE,FROM,TO,TIME" },
        { "--leg R,A,A,2026-01-05,2026-01-05,x", "is not ROUTE,FROM,TO,TIME" },
        { "--leg Q,A,A,2026-01-05", "leg 1: the feed has no route \"Q\"" },
        { "--leg R,A,R,2026-01-05", "no stop \"R\"" },
        { "--leg R,A,A,noon", "noon" },
        { "--leg R,A,A,2026-01-05 --rider child", "no rider category \"child\"" },
        { "--leg R,A,A,2026-01-05 --media cash", "no fare medium \"cash\"" },
        { "--leg R,A,A,2026-01-05,2026-01-04", "arrives before it departs" },
        { "--leg R,A,A,2026-01-05 --leg R,A,A,2026-01-04", "leg 2: it departs before" },
    };

    write_feed();
    for (size_t i = 0; i < TG_COUNT(cases); i++)
        assert_contains(assert_exit(tapgate("fare --gtfs feed %s", cases[i][0]), 2).err,
                        cases[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(journeys_of_published_feeds_cost_what_is_listed),
        scratch_test(fare_shows_its_rules_and_keeps_notes_apart),
        scratch_test(fare_names_what_is_wrong_with_a_journey),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
