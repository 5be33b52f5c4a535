/* The expected amounts are worked out from the GTFS reference. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/tariffs.h"

#define UNKNOWN INT64_MIN
#define ADD(...) TOWN_ADD(&town, __VA_ARGS__)
#define ANY TG_UNLIMITED

static struct tg_price last;

/* Legs are "route from to departure arrival", parted by commas: minutes after 8, "-" unknown. */
static size_t parse(const struct tg_tariff *tariff, const char *text, struct tg_leg *legs)
{
    char route[8], from[8], to[8];
    size_t count = 0;
    char *rest;
    int used = 0;

    for (; sscanf(text, "%7s %7s %7s%n", route, from, to, &used) == 3;
         text = rest + (*rest == ',')) {
        legs[count].route = tg_tariff_find(tariff, TG_FARE_ROUTE, route);
        legs[count].from = tg_tariff_find(tariff, TG_FARE_STOP, from);
        legs[count].to = tg_tariff_find(tariff, TG_FARE_STOP, to);
        legs[count].departure = MONDAY_8AM + 60 * strtoll(text + used, &rest, 10);
        int64_t minutes = strtoll(rest, &rest, 10);

        legs[count++].arrival = minutes ? MONDAY_8AM + 60 * minutes : 0;
    }
    return count;
}

static int64_t cost_for(const struct town *town, const char *rider, const char *medium,
                        const char *text)
{
    const struct tg_tariff *tariff = &town->tariff;
    struct tg_payer payer = { tg_tariff_find(tariff, TG_FARE_RIDER, rider),
                              tg_tariff_find(tariff, TG_FARE_MEDIUM, medium) };
    struct tg_leg legs[TG_LEGS_MAX];
    size_t count = parse(tariff, text, legs);

    return tg_price_journey(tariff, legs, count, payer, &last) ? last.amount : UNKNOWN;
}

#define assert_cost(text, amount) assert_int_equal(cost_for(&town, "", "", text), amount)

static void check_bounds(const struct town *town, const char *text, int64_t lowest, int64_t highest)
{
    struct tg_leg leg;
    int64_t amount;

    assert_int_equal(parse(&town->tariff, text, &leg), 1);
    assert_int_equal(
        tg_price_lowest(&town->tariff, &leg, (struct tg_payer){ 0 }, &amount) ? amount : UNKNOWN,
        lowest);
    assert_int_equal(
        tg_price_highest(&town->tariff, &leg, (struct tg_payer){ 0 }, &amount) ? amount : UNKNOWN,
        highest);
}

TEST(v1_heeds_zones_routes_agencies_transfers_and_time)
{
    struct town town = town_start();

    ADD(fare, "city", "city", "USD", 300, 1, 3600);
    ADD(fare, "tram", NULL, "USD", 250, 0, ANY);
    ADD(fare, "to-b", NULL, "USD", 100, 0, ANY);
    ADD(fare, "from-d", NULL, "USD", 700, 0, ANY);
    ADD(fare, "path", NULL, "USD", 1, 0, ANY);
    ADD(fare_rule, .fare = "tram", .route = "tram");
    ADD(fare_rule, .fare = "to-b", .destination = "b");
    ADD(fare_rule, .fare = "from-d", .origin = "d");
    ADD(fare_rule, .fare = "path", .contains = "a");
    town_finish(&town);
    assert_cost("bus A C 0", 300);
    assert_cost("tram A C 0", 250);
    assert_int_equal(last.steps[0].line, 106);
    assert_cost("rail A B1 0", 100);
    assert_cost("rail B A 0", UNKNOWN);
    assert_cost("rail D - 0", 700);
    assert_cost("- A C 0", UNKNOWN);
    assert_cost("bus A C 0, tram C D 60 90", 300);
    assert_cost("bus A C 0, tram C D 61", 550);
    assert_cost("bus A C 0, bus C D 1, bus D A 2", 600);
    assert_cost("bus A C 0, rail C D 1, bus D A 2", UNKNOWN);
    assert_int_equal(last.unpriced_leg, 1);
    check_bounds(&town, "tram A - 0", 100, 250);
    assert_true(town.tariff.has_transfers && town.tariff.needs_destination);
    assert_int_equal(town.tariff.transfer_seconds, 3600);
    tg_tariff_close(&town.tariff);
}

enum {
    FARES = 8,
    LEGS = 6
};

struct random_fare {
    unsigned origin, destination; /* 4 is any */
    int64_t amount, transfers, minutes;
};

static unsigned draw(uint64_t *seed, unsigned below)
{
    *seed = *seed * UINT64_C(6364136223846793005) + 1;
    return (unsigned)(*seed >> 33) % below;
}

/* Tries every way to cut the journey. Leg N runs from stops[N] to stops[N + 1] at minute 10 N. */
static int64_t brute_force(const struct random_fare *fares, const unsigned *stops)
{
    int64_t lowest = INT32_MAX;

    for (unsigned cuts = 1U << (LEGS - 1); cuts < 1U << LEGS; cuts++) {
        int64_t total = 0;

        for (int64_t first = 0, end = 0; end < LEGS; end++) {
            int64_t part = INT32_MAX;

            if (!(cuts >> end & 1))
                continue;
            for (const struct random_fare *fare = fares; fare < fares + FARES; fare++)
                if ((fare->origin == 4 || fare->origin == stops[first]) &&
                    (fare->destination == 4 || fare->destination == stops[end + 1]) &&
                    end - first <= fare->transfers && 10 * (end - first) <= fare->minutes &&
                    fare->amount < part)
                    part = fare->amount;
            total += part;
            first = end + 1;
        }
        lowest = total < lowest ? total : lowest;
    }
    return lowest == INT32_MAX ? UNKNOWN : lowest;
}

TEST(cheapest_split_agrees_with_brute_force)
{
    static const char *const zones[] = { "a", "b", "c", "d", "" };
    unsigned outcomes[2] = { 0 };
    uint64_t seed = 1;

    for (int round = 0; round < 10; round++) {
        struct town town = town_start();
        struct random_fare fares[FARES];

        for (struct random_fare *fare = fares; fare < fares + FARES; fare++) {
            char id[] = { (char)('k' + (fare - fares)), 0 };

            fare->origin = draw(&seed, 5);
            fare->destination = draw(&seed, 5);
            fare->amount = draw(&seed, 500);
            fare->transfers = draw(&seed, 4);
            fare->minutes = draw(&seed, 50);
            ADD(fare, id, NULL, "USD", fare->amount, fare->transfers, 60 * fare->minutes);
            ADD(fare_rule, id, NULL, zones[fare->origin], zones[fare->destination], NULL);
        }
        town_finish(&town);
        for (int trip = 0; trip < 200; trip++) {
            unsigned stops[LEGS + 1] = { draw(&seed, 4) };
            char text[LEGS * 16] = "";

            for (unsigned i = 0; i < LEGS; i++) {
                stops[i + 1] = draw(&seed, 4);
                snprintf(text + strlen(text), 16, "bus %c %c %u,", "ABCD"[stops[i]],
                         "ABCD"[stops[i + 1]], 10 * i);
            }
            assert_cost(text, brute_force(fares, stops));
            outcomes[last.known]++;
        }
        tg_tariff_close(&town.tariff);
    }
    assert_true(outcomes[false] > 100 && outcomes[true] > 100);
}

static struct town town_with_empty_fields(bool has_priority)
{
    struct town town = town_start();

    ADD(stop_area, "d", "A");
    ADD(leg_rule, .network = "bus", .from_area = "a", .to_area = "b", .product = "p5",
        .has_priority = has_priority);
    ADD(leg_rule, .network = "bus", .to_area = "b", .product = "p2");
    ADD(leg_rule, .network = "bus", .from_area = "a", .to_area = "c", .product = "p7",
        .priority = has_priority);
    ADD(leg_rule, .product = "p3");
    town_finish(&town);
    return town;
}

TEST(without_priority_an_empty_field_stands_for_what_is_not_listed)
{
    struct town town = town_with_empty_fields(false);

    assert_cost("bus A B 0", 500);
    assert_cost("bus A B1 0", 500);
    assert_cost("bus A B2 0", 700);
    assert_cost("bus C B 0", 200);
    assert_cost("bus C D 0", UNKNOWN);
    assert_cost("tram C D 0", 300);
    assert_cost("tram W W 0", 300);
    assert_cost("tram C B 0", UNKNOWN);
    check_bounds(&town, "bus C - 0", 200, 200);
    tg_tariff_close(&town.tariff);
}

TEST(with_priority_an_empty_field_matches_anything)
{
    struct town town = town_with_empty_fields(true);

    assert_cost("bus A B 0", 200);
    assert_cost("bus A C 0", 700);
    assert_cost("bus C D 0", 300);
    assert_cost("tram C B 0", 300);
    check_bounds(&town, "bus A - 0", 200, 700);
    tg_tariff_close(&town.tariff);
}

TEST(products_follow_rider_and_medium)
{
    struct town town = town_start();

    ADD(rider, "adult", true);
    ADD(rider, "child", false);
    ADD(medium, "app", 4);
    ADD(medium, "card", 2);
    ADD(product, "ride", "adult", "card", "USD", 200);
    ADD(product, "ride", "adult", "app", "USD", 180);
    ADD(product, "ride", "child", "card", "USD", 0);
    ADD(leg_rule, .network = "bus", .product = "ride");
    ADD(leg_rule, .network = "bus", .product = "p9");
    ADD(leg_rule, .network = "tram", .product = "ride");
    town_finish(&town);
    assert_cost("bus A B 0", 200);
    assert_int_equal(cost_for(&town, "", "app", "bus A B 0"), 180);
    assert_int_equal(cost_for(&town, "child", "", "bus A B 0"), 0);
    assert_int_equal(cost_for(&town, "child", "app", "bus A B 0"), 900);
    assert_int_equal(cost_for(&town, "child", "app", "tram A B 0"), UNKNOWN);
    check_bounds(&town, "bus A - 0", 200, 200);
    check_bounds(&town, "rail A - 0", UNKNOWN, UNKNOWN);
    assert_false(town.tariff.needs_destination || town.tariff.has_transfers);
    tg_tariff_close(&town.tariff);
}

TEST(timeframes_use_the_stops_own_clock_and_calendar)
{
    struct town town = town_start();

    ADD(calendar, "work", 0x1F, MONDAY, MONDAY + 200);
    ADD(calendar_date, "work", MONDAY + 1, false);
    ADD(calendar_date, "work", MONDAY + 6, true);
    ADD(timeframe, "peak", "work", 28800, 32400);
    ADD(leg_rule, .product = "p1", .has_priority = true);
    ADD(leg_rule, .network = "bus", .from_timeframe = "peak", .product = "p2", .priority = 1);
    ADD(leg_rule, .network = "rail", .to_timeframe = "peak", .product = "p4", .priority = 1);
    town_finish(&town);
    assert_cost("bus A B -1", 100);
    assert_cost("bus A B 0", 200);
    assert_cost("bus A B 60", 100);
    assert_cost("bus W B 0", 100);
    assert_cost("bus W B 180", 200);
    assert_cost("bus A B 1440", 100);   /* a Tuesday that is taken out */
    assert_cost("bus A B 7200", 100);   /* Saturday */
    assert_cost("bus A B 8640", 200);   /* a Sunday that is added */
    assert_cost("bus A B 262020", 200); /* 8:00 on 6 July, in summer time */
    assert_cost("bus A B 262080", 100);
    assert_cost("rail A B -30 10", 400);
    assert_cost("rail A W -30 10", 100);
    check_bounds(&town, "rail A - -30", 100, 400);
    tg_tariff_close(&town.tariff);
}

static struct town town_with_groups(void)
{
    struct town town = town_start();

    ADD(leg_rule, .group = "bus", .network = "bus", .product = "p2");
    ADD(leg_rule, .group = "tram", .network = "tram", .product = "p3");
    ADD(leg_rule, .group = "rail", .network = "rail", .product = "p7");
    return town;
}

TEST(each_transfer_type_adds_what_the_reference_says)
{
    static const int64_t totals[][2] = { { 300, 200 }, { 600, 1200 }, { 100, 0 } };

    for (int type = 0; type < 3; type++) {
        struct town town = town_with_groups();

        ADD(transfer_rule, "bus", "tram", "p1", ANY, ANY, 0, type);
        ADD(transfer_rule, "tram", "rail", "p-1", ANY, ANY, 0, type);
        town_finish(&town);
        assert_cost("bus A B 0, tram B C 9", totals[type][0]);
        assert_string_equal(last.steps[1].file, "fare_transfer_rules.txt");
        assert_int_equal(last.steps[1].line, 104);
        assert_cost("bus A B 0, tram B C 9, rail C D 20", totals[type][1]);
        assert_cost("tram A B 0, bus B C 9", 500);
        tg_tariff_close(&town.tariff);
    }
}

TEST(each_duration_type_times_its_own_pair_of_events)
{
    static const int64_t minutes[] = { 70, 30, 20, 60 };

    for (int i = 0; i < 8; i++) {
        struct town town = town_with_groups();

        ADD(transfer_rule, "bus", "tram", NULL, ANY, 60 * minutes[i / 2] - i % 2, i / 2, 0);
        town_finish(&town);
        assert_cost("bus A B 0 10, tram B C 30 70", i % 2 ? 500 : 200);
        tg_tariff_close(&town.tariff);
    }
}

TEST(smallest_sufficient_count_is_taken_and_then_a_new_fare_starts)
{
    struct town town = town_with_groups();

    ADD(transfer_rule, "bus", "bus", "p1", 1, 3600, 1, 0);
    ADD(transfer_rule, "bus", "bus", NULL, 2, 3600, 1, 0);
    ADD(transfer_rule, NULL, "tram", NULL, ANY, ANY, 0, 0);
    town_finish(&town);
    assert_cost("bus A B 0, bus B C 1", 300);
    assert_cost("bus A B 0, bus B C 1, bus C D 2", 300);
    assert_cost("bus A B 0, bus B C 1, bus C D 2, bus D A 3", 500);
    assert_cost("bus A B 0, bus B C 1, bus C D 2, bus D A 3, bus A B 62", 600);
    assert_cost("bus A B 0, bus B C 40, bus C D 61", 500);
    assert_cost("rail A B 0, tram B C 1", 700);
    assert_cost("bus A B 0, tram B C 1", 500);
    tg_tariff_close(&town.tariff);
}

TEST(dearer_offer_is_taken_when_its_transfer_pays_for_it)
{
    struct town town = town_with_groups();

    ADD(leg_rule, .group = "pass", .network = "bus", .product = "p5");
    ADD(transfer_rule, "pass", "rail", NULL, ANY, ANY, 0, 0);
    ADD(transfer_rule, "bus", "tram", "p1", ANY, ANY, 0, 1);
    town_finish(&town);
    assert_cost("bus A B 0", 200);
    assert_cost("bus A B 0, rail B C 9", 500);
    assert_cost("bus A B 0, tram B C 9", 600);
    tg_tariff_close(&town.tariff);
}

TEST(joined_legs_are_priced_as_one)
{
    struct town town = town_start();

    ADD(leg_rule, .network = "rail", .product = "p3", .has_priority = true);
    ADD(leg_rule, .network = "rail", .from_area = "a", .to_area = "d", .product = "p4",
        .priority = 1);
    ADD(join_rule, "rail", "rail", NULL, NULL);
    ADD(join_rule, "rail", "rail", "B", "C");
    town_finish(&town);
    assert_cost("rail A B1 0, rail B2 D 9", 400);
    assert_int_equal(last.steps[0].line, 103);
    assert_cost("rail A B1 0, rail C D 9", 400);
    assert_cost("rail A C 0, rail B D 9", 600);
    assert_cost("rail A B 0, rail B C 9, rail C D 20", 400);
    assert_cost("rail A - 0, rail - D 9", 600);
    assert_true(town.tariff.has_joins);
    tg_tariff_close(&town.tariff);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(v1_heeds_zones_routes_agencies_transfers_and_time),
        cmocka_unit_test(cheapest_split_agrees_with_brute_force),
        cmocka_unit_test(without_priority_an_empty_field_stands_for_what_is_not_listed),
        cmocka_unit_test(with_priority_an_empty_field_matches_anything),
        cmocka_unit_test(products_follow_rider_and_medium),
        cmocka_unit_test(timeframes_use_the_stops_own_clock_and_calendar),
        cmocka_unit_test(each_transfer_type_adds_what_the_reference_says),
        cmocka_unit_test(each_duration_type_times_its_own_pair_of_events),
        cmocka_unit_test(smallest_sufficient_count_is_taken_and_then_a_new_fare_starts),
        cmocka_unit_test(dearer_offer_is_taken_when_its_transfer_pays_for_it),
        cmocka_unit_test(joined_legs_are_priced_as_one),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
