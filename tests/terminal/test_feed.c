/* Reading GTFS feeds: where they are, how they are spelled, and what is refused. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zip.h>

#include "terminal/fares/feed.h"
#include "terminal/fares/feed_files.h"
#include "terminal/fares/price.h"
#include "tests/support/feed.h"

#define MONDAY_8_IST 1767580200 /* 2026-01-05 */
#define UNKNOWN (-1)

static struct tg_error error;
static struct tg_feed_notes notes;

static int64_t price_at(const char *path, int64_t time)
{
    struct tg_tariff tariff;
    struct tg_price price;

    assert_ok(tg_feed_load(path, &tariff, &notes, &error), &error);
    struct tg_leg leg = { tg_tariff_find(&tariff, TG_FARE_ROUTE, "R"),
                          tg_tariff_find(&tariff, TG_FARE_STOP, "A"),
                          tg_tariff_find(&tariff, TG_FARE_STOP, "B"), time, 0 };

    tg_price_journey(&tariff, &leg, 1, (struct tg_payer){ 0 }, &price);
    tg_tariff_close(&tariff);
    return price.known ? price.amount : UNKNOWN;
}

static int64_t price_in(const char *path)
{
    return price_at(path, MONDAY_8_IST);
}

static const char *refusal_of(const char *path)
{
    struct tg_tariff tariff;

    assert_int_equal(tg_feed_load(path, &tariff, NULL, &error), TG_ERR_INPUT);
    assert_int_equal(tariff.bytes.size, 0);
    return error.message;
}

static void write_v2(void)
{
    feed_write_v1("feed", "9.99,INR,0,");
    feed_put("feed", "routes.txt", "route_id,network_id\nR,bus\n");
    feed_put("feed", "fare_products.txt", "fare_product_id,amount,currency\nP,2,INR\nQ,0,INR\n");
    feed_put("feed", "fare_leg_rules.txt", "fare_product_id,network_id\nP,bus\n");
}

static void zip_put(const char *name, struct tg_span content)
{
    zip_t *zip = zip_open("feed.zip", ZIP_CREATE, NULL);
    zip_source_t *source = zip_source_buffer(zip, content.data, content.size, 0);

    assert_true(zip_file_add(zip, name, source, ZIP_FL_OVERWRITE) >= 0);
    assert_int_equal(zip_close(zip), 0);
}

static void zip_feed(const char *prefix)
{
    static const char *const names[] = { "agency", "stops", "routes", "fare_attributes" };
    char path[100], name[100];

    feed_write_v1("feed", "1.25,INR,0,");
    for (size_t i = 0; i < TG_COUNT(names); i++) {
        snprintf(path, sizeof path, "feed/%s.txt", names[i]);
        snprintf(name, sizeof name, "%s%s.TXT", prefix, names[i]);
        zip_put(name, read_file(path));
    }
}

/* Changes a field of the last file's entry in the zip's directory, which is little-endian. */
static void forge_last_entry(size_t offset, uint32_t value)
{
    struct tg_span zip = read_file("feed.zip");
    uint8_t *copy = memcpy(test_malloc(zip.size), zip.data, zip.size);
    size_t entry = zip.size - 4;

    while (memcmp(copy + entry, "PK\1\2", 4) != 0)
        entry--;
    for (size_t i = 0; i < 4; i++)
        copy[entry + offset + i] = (uint8_t)(value >> 8 * i);
    write_file("feed.zip", tg_span_of(copy, zip.size));
    test_free(copy);
}

enum {
    CRC_AT = 16,
    PACKED_SIZE_AT = 20,
    SIZE_AT = 24,
};

TEST(zip_is_read_at_its_top_or_in_its_one_folder)
{
    static const char *const prefixes[] = { "", "GTFS/", "a/b/", "gtfs\\" };

    for (size_t i = 0; i < TG_COUNT(prefixes); i++) {
        unlink("feed.zip");
        zip_put("__MACOSX/GTFS/._agency.txt", hex("00051607"));
        zip_put("__MACOSX/GTFS/agency.txt", hex("00051607"));
        zip_feed(prefixes[i]);
        assert_int_equal(price_in("feed.zip"), 125);
    }
    zip_put("rail/agency.txt", read_file("feed/agency.txt"));
    assert_contains(refusal_of("feed.zip"), "more than one feed");
}

TEST(folder_is_read_at_its_top_or_in_its_one_folder)
{
    assert_int_equal(mkdir("outer", 0700), 0);
    assert_contains(refusal_of("outer"), "no agency.txt");
    feed_write_v1("outer/feed", "1.25,INR,0,");
    assert_int_equal(rename("outer/feed/stops.txt", "outer/feed/Stops.txt"), 0);
    assert_int_equal(price_in("outer/"), 125);
    assert_int_equal(price_in("outer/feed"), 125);
    feed_put("outer/feed", "stops.txt", "stop_id\nA\n");
    assert_contains(refusal_of("outer"), "stops.txt twice");
    assert_contains(refusal_of("outer/feed/stops.txt"), "not a zip");
    assert_contains(refusal_of("nowhere"), "nowhere");
}

/* Reading any of these would fail. */
TEST(timetables_and_shapes_are_never_read)
{
    static const char *const names[] = { "feed/stop_times.txt", "feed/shapes.txt", "feed/trips.txt",
                                         "feed/calendar_dates.txt" };

    write_v2();
    for (size_t i = 0; i < TG_COUNT(names); i++)
        assert_int_equal(mkfifo(names[i], 0600), 0);
    assert_int_equal(price_in("feed"), 200);
}

TEST(tables_as_people_save_them_price_alike)
{
    feed_write_v1("feed", "1.25,INR,0,");
    feed_put("feed", "fare_attributes.txt",
             "\xEF\xBB\xBFOur fares\r\n\r\nTransfers;Price ;Note;Currency Type;FARE_ID\r\n"
             ";;;;\r\n2.0; 1.2500 ;\"a;b\";inr;ride\r\n");
    feed_put("feed", "fare_rules.txt", "");
    assert_int_equal(price_in("feed"), 125);
    assert_int_equal(notes.count, 0);
}

TEST(v2_is_preferred_unless_it_has_no_leg_rule)
{
    write_v2();
    assert_int_equal(price_in("feed"), 200);
    assert_contains(notes.lines[0], "fare_attributes.txt is ignored");
    feed_put("feed", "fare_leg_rules.txt", "fare_product_id,network_id\n");
    assert_int_equal(price_in("feed"), 999);
    assert_int_equal(unlink("feed/fare_attributes.txt"), 0);
    assert_contains(refusal_of("feed"), "has no fares");
}

TEST(empty_priority_column_makes_an_empty_network_match_all)
{
    write_v2();
    feed_put("feed", "fare_leg_rules.txt", "fare_product_id,network_id\nP,bus\nQ,\n");
    assert_int_equal(price_in("feed"), 200);
    feed_put("feed", "fare_leg_rules.txt", "fare_product_id,network_id,rule_priority\nP,bus\nQ,\n");
    assert_int_equal(price_in("feed"), 0);
}

TEST(timeframes_follow_their_calendars_and_no_other_service_is_looked_at)
{
    write_v2();
    feed_put("feed", "fare_leg_rules.txt", "fare_product_id,from_timeframe_group_id\nP,peak\n");
    feed_put("feed", "timeframes.txt",
             "timeframe_group_id,start_time,end_time,service_id\npeak,8:00:00,09:30,work\n");
    feed_put("feed", "calendar.txt",
             "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,"
             "end_date\nwork,1,0,0,0,0,0,0,20260101,99991231\n");
    feed_put("feed", "calendar_dates.txt",
             "service_id,date,exception_type\nwork,20260112,2\nwork,2026-01-07,1\nother,soon,1\n");
    assert_int_equal(price_at("feed", MONDAY_8_IST), 200);
    assert_int_equal(price_at("feed", MONDAY_8_IST - 1), UNKNOWN);
    assert_int_equal(price_at("feed", MONDAY_8_IST + 5400), UNKNOWN);
    assert_int_equal(price_at("feed", MONDAY_8_IST + 1 * 86400), UNKNOWN);
    assert_int_equal(price_at("feed", MONDAY_8_IST + 2 * 86400), 200);
    assert_int_equal(price_at("feed", MONDAY_8_IST + 7 * 86400), UNKNOWN);
}

TEST(what_taps_cannot_know_is_noted_and_never_charged)
{
    feed_write_v1("feed", "1.25,INR,0,");
    feed_put("feed", "fare_rules.txt", "fare_id,contains_id\n\nride,1\nride,2\n");
    assert_int_equal(price_in("feed"), UNKNOWN);
    assert_contains(notes.lines[0], "fare_rules.txt:3: contains_id is set in 2 rows");
    write_v2();
    feed_put("feed", "fare_leg_rules.txt",
             "leg_group_id,fare_product_id,transfer_only,max_distance\ng,P,0\nfree,Q,1\ng,Q,,2\n");
    feed_put("feed", "fare_transfer_rules.txt",
             "from_leg_group_id,to_leg_group_id,fare_transfer_type\ng,free,0\n");
    assert_int_equal(price_in("feed"), 200);
    assert_contains(notes.lines[0], "fare_leg_rules.txt:4: max_distance is set in 1 row:");
    assert_contains(notes.lines[1], "fare_leg_rules.txt:3: transfer_only is set in 1 row:");
}

TEST(id_spelled_in_two_ways_is_noted)
{
    write_v2();
    feed_put("feed", "fare_leg_rules.txt", "fare_product_id,network_id\nP,Bus\n");
    feed_put("feed", "timeframes.txt", "timeframe_group_id,service_id\npeak,s\n");
    feed_put("feed", "calendar_dates.txt", "service_id,date,exception_type\ns,20260105,1\n");
    assert_int_equal(price_in("feed"), UNKNOWN);
    assert_contains(notes.lines[0], "the network \"Bus\" has no route");
    assert_contains(notes.lines[1], "the group \"peak\" is in no leg rule");
}

TEST(mistakes_name_file_line_and_cause)
{
    static const char *const cases[][3] = {
        { "fare_products.txt", "fare_product_id;amount;currency\nP;1,50;INR\n", ".txt:2: amount" },
        { "fare_products.txt", "fare_product_id,amount,currency\nP,1.5,JPY\n", ".txt:2: amount" },
        { "fare_products.txt", "fare_product_id,amount,currency\nP,,INR\n", ":2: amount is empty" },
        { "fare_products.txt", "fare_product_id,amount,currency\nP,1,Rs\n", ":2: currency cannot" },
        { "fare_products.txt", "fare_product_id,currency\nP,INR\n", "no column \"amount\"" },
        { "fare_leg_rules.txt", "fare_product_id\nP\nZ\n", "fare_leg_rules.txt:3" },
        { "fare_leg_rules.txt", "fare_product_id,rule_priority\nP,1.5\n", ":2: rule_priority" },
        { "fare_transfer_rules.txt", "fare_transfer_type\n3\n", ":2: fare_transfer_type cannot" },
        { "fare_transfer_rules.txt", "fare_transfer_type,duration_limit\n0,60\n",
          ":2: duration_limit_type is empty" },
        { "timeframes.txt", "timeframe_group_id,service_id,end_time\nt,s,24:00:01\n",
          ":2: end_time cannot" },
        { "stops.txt", "stop_id,zone_id\nA,1\n,2\n", ":3: stop_id is empty" },
        { "routes.txt", "route_id\n", "routes.txt is missing or has no rows" },
    };

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        char path[100];

        write_v2();
        feed_put("feed", cases[i][0], cases[i][1]);
        assert_contains(refusal_of("feed"), cases[i][2]);
        assert_contains(error.message, cases[i][0]);
        snprintf(path, sizeof path, "feed/%s", cases[i][0]);
        assert_int_equal(unlink(path), 0);
    }
}

TEST(oversized_files_are_refused_whatever_a_zip_declares)
{
    size_t size = 2 * (size_t)TG_FEED_PACKED_FREELY;
    char *bomb = memset(test_malloc(size), '\n', size);

    zip_feed("");
    assert_int_equal(truncate("feed/stops.txt", TG_FEED_FILE_MAX + 1), 0);
    assert_contains(refusal_of("feed"), "stops.txt is over the limit of 512 MB");
    zip_put("fare_rules.txt", tg_span_of(bomb, size));
    test_free(bomb);
    assert_contains(refusal_of("feed.zip"), "200 times its size");
    forge_last_entry(PACKED_SIZE_AT, 1 << 30);
    assert_contains(refusal_of("feed.zip"), "200 times its size");
    forge_last_entry(SIZE_AT, TG_FEED_FILE_MAX + 1);
    assert_contains(refusal_of("feed.zip"), "over the limit of 512 MB");
    for (uint32_t declared = 0; declared <= 1000; declared += 1000) {
        forge_last_entry(SIZE_AT, declared);
        assert_contains(refusal_of("feed.zip"), "cannot unpack feed.zip/fare_rules.txt");
    }
}

TEST(damaged_zip_is_refused)
{
    zip_feed("");
    forge_last_entry(CRC_AT, 1);
    assert_contains(refusal_of("feed.zip"), "cannot unpack feed.zip/fare_attributes.TXT");
    assert_int_equal(truncate("feed.zip", 200), 0);
    assert_contains(refusal_of("feed.zip"), "cut short");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(zip_is_read_at_its_top_or_in_its_one_folder),
        scratch_test(folder_is_read_at_its_top_or_in_its_one_folder),
        scratch_test(timetables_and_shapes_are_never_read),
        scratch_test(tables_as_people_save_them_price_alike),
        scratch_test(v2_is_preferred_unless_it_has_no_leg_rule),
        scratch_test(empty_priority_column_makes_an_empty_network_match_all),
        scratch_test(timeframes_follow_their_calendars_and_no_other_service_is_looked_at),
        scratch_test(what_taps_cannot_know_is_noted_and_never_charged),
        scratch_test(id_spelled_in_two_ways_is_noted),
        scratch_test(mistakes_name_file_line_and_cause),
        scratch_test(oversized_files_are_refused_whatever_a_zip_declares),
        scratch_test(damaged_zip_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
