/* The calendar, zones and clocks. */
#include <stdlib.h>
#include <time.h>

#include "core/clock.h"
#include "tests/support/check.h"

static struct tg_time time_in(const char *zone_name, const char *text)
{
    struct tg_zone zone;
    struct tg_time time;
    struct tg_error error;

    assert_ok(tg_zone_load(zone_name, &zone, &error), &error);
    assert_ok(tg_time_parse(text, &zone, &time, &error), &error);
    return time;
}

static void assert_shown(const char *zone_name, const char *typed, const char *shown)
{
    char text[TG_TIME_TEXT_SIZE];

    assert_string_equal(tg_time_format(time_in(zone_name, typed), text), shown);
}

TEST(calendar_agrees_with_the_c_library_from_1900_to_2200)
{
    time_t step = (time_t)test_stride() * TG_DAY - 7;

    for (time_t wall = INT64_C(-2208988800); wall < INT64_C(7258118400); wall += step) {
        struct tg_civil civil = tg_civil_of(wall);
        struct tm expected;
        int64_t back;

        gmtime_r(&wall, &expected);
        assert_int_equal(civil.year, expected.tm_year + 1900);
        assert_int_equal(civil.month, expected.tm_mon + 1);
        assert_int_equal(civil.day, expected.tm_mday);
        assert_true(tg_civil_wall(&civil, &back));
        assert_int_equal(back, wall);
    }
}

TEST(times_are_read_in_the_forms_of_iso_8601)
{
    const char *same[] = { "2026-01-05T08:00", "2026-01-05 08:00:00", "2026-01-05T02:30:00Z",
                           "20260105T080000+0530", "2026-01-04T18:30-08" };

    for (size_t i = 0; i < TG_COUNT(same); i++)
        assert_shown("Asia/Kolkata", same[i], "2026-01-05T08:00:00+05:30");
    assert_shown("-03:30", "2024-02-29", "2024-02-29T00:00:00-03:30");
    assert_int_equal(time_in("UTC", "2001-09-09T01:46:40.1239").ms, INT64_C(1000000000123));
}

TEST(bad_times_are_refused_with_the_reason)
{
    const char *cases[][2] = {
        { "", "not an ISO" },
        { "05/01/2026", "not an ISO" },
        { "2026-01-05T8:00", "not an ISO" },
        { "2026-01-05T08:00:00.", "not an ISO" },
        { "2026-01-05T08:00Zx", "not an ISO" },
        { "2026-01-05T08:00+25:00", "not an ISO" },
        { "2026-02-29", "no such" },
        { "2026-13-01", "no such" },
        { "2026-01-05T24:00", "no such" },
        { "1994-12-31", "1995 to 2099" },
        { "2100-01-01", "1995 to 2099" },
    };
    static const struct tg_zone utc;
    struct tg_error error;
    struct tg_time time;

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        assert_int_equal(tg_time_parse(cases[i][0], &utc, &time, &error), TG_ERR_INPUT);
        assert_contains(error.message, cases[i][1]);
    }
}

TEST(day_is_that_of_the_wall_clock)
{
    char text[TG_TIME_TEXT_SIZE];
    struct tg_error error;
    int64_t day;

    assert_ok(tg_day_parse("2026-01-06", &day, &error), &error);
    assert_int_equal(tg_time_day(time_in("+05:30", "2026-01-05T18:30Z")), day);
    assert_string_equal(tg_day_format(day, text), "2026-01-06");
    assert_int_equal(tg_day_parse("2026-01-06T00:00", &day, &error), TG_ERR_INPUT);
}

TEST(skipped_time_moves_forward_and_repeated_time_is_the_first)
{
    assert_shown("America/New_York", "2024-03-10T01:59:59", "2024-03-10T01:59:59-05:00");
    assert_shown("America/New_York", "2024-03-10T02:30", "2024-03-10T03:30:00-04:00");
    assert_shown("America/New_York", "2024-03-10T03:00", "2024-03-10T03:00:00-04:00");
    assert_shown("America/New_York", "2024-11-03T01:30", "2024-11-03T01:30:00-04:00");
    assert_shown("America/New_York", "2024-11-03T02:00", "2024-11-03T02:00:00-05:00");
    assert_shown("America/New_York", "2024-11-03T06:00Z", "2024-11-03T01:00:00-05:00");
    assert_shown("Pacific/Apia", "2011-12-30T12:00", "2011-12-31T12:00:00+14:00");
}

TEST(awkward_zones_agree_with_the_c_library_every_day)
{
    const char *names[] = { "Asia/Gaza", "America/Boa_Vista", "Australia/Lord_Howe" };
    time_t step = (time_t)test_stride() * TG_DAY;

    for (size_t i = 0; i < TG_COUNT(names); i++) {
        struct tg_zone zone;
        struct tg_error error;

        assert_ok(tg_zone_load(names[i], &zone, &error), &error);
        setenv("TZ", names[i], 1);
        tzset();
        for (time_t second = 788918400; second < INT64_C(4102444800); second += step) {
            struct tm local;

            localtime_r(&second, &local);
            assert_int_equal(tg_zone_time(&zone, second * 1000).offset, local.tm_gmtoff);
        }
    }
}

TEST(unknown_zone_is_not_taken_for_utc)
{
    const char *bad[] = { "Asia/Kolkatta", "Asia", "", "leapseconds", "../zoneinfo/UTC", "+5:3" };
    struct tg_zone zone;
    struct tg_error error;

    for (size_t i = 0; i < TG_COUNT(bad); i++) {
        assert_int_equal(tg_zone_load(bad[i], &zone, &error), TG_ERR_INPUT);
        assert_contains(error.message, "unknown time zone");
    }
}

TEST(loading_a_zone_leaves_the_environment_alone)
{
    setenv("TZ", "Europe/Paris", 1);
    time_in("Asia/Tokyo", "2026-01-05");
    assert_string_equal(getenv("TZ"), "Europe/Paris");
    unsetenv("TZ");
    time_in("Asia/Tokyo", "2026-01-05");
    assert_null(getenv("TZ"));
}

TEST(system_clocks_share_a_boot_and_show_the_zone)
{
    static const struct tg_zone zone = { .first_offset = 19800 };
    struct tg_clock one = tg_clock_system(&zone);
    struct tg_clock other = tg_clock_system(&zone);
    time_t before = time(NULL);
    struct tg_moment first = one.now(&one);
    struct tg_moment second = other.now(&other);

    assert_true(first.time.ms / 1000 >= before);
    assert_int_equal(first.time.offset, 19800);
    assert_true(first.boot > 0);
    assert_int_equal(first.boot, second.boot);
    assert_in_range(first.uptime_ms, 1, second.uptime_ms);
}

TEST(stopped_clock_shows_its_setting_and_has_no_boot)
{
    struct tg_clock clock = tg_clock_stopped((struct tg_time){ .ms = 5000 });

    clock.setting.time.ms += 1000;
    assert_int_equal(clock.now(&clock).time.ms, 6000);
    assert_int_equal(clock.now(&clock).boot, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(calendar_agrees_with_the_c_library_from_1900_to_2200),
        cmocka_unit_test(times_are_read_in_the_forms_of_iso_8601),
        cmocka_unit_test(bad_times_are_refused_with_the_reason),
        cmocka_unit_test(day_is_that_of_the_wall_clock),
        cmocka_unit_test(skipped_time_moves_forward_and_repeated_time_is_the_first),
        cmocka_unit_test(awkward_zones_agree_with_the_c_library_every_day),
        cmocka_unit_test(unknown_zone_is_not_taken_for_utc),
        cmocka_unit_test(loading_a_zone_leaves_the_environment_alone),
        cmocka_unit_test(system_clocks_share_a_boot_and_show_the_zone),
        cmocka_unit_test(stopped_clock_shows_its_setting_and_has_no_boot),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
