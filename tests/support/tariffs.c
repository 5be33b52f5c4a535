#include "tests/support/tariffs.h"

#include <stdio.h>
#include <string.h>

struct town town_start(void)
{
    static const char *const stops[][2] = {
        { "A", "a" }, { "B", "b" }, { "C", "c" }, { "D", "d" }
    };
    struct town town = { .builder = tg_tariff_builder_new() };

    assert_non_null(town.builder);
    TOWN_ADD(&town, agency, "city", "America/New_York");
    TOWN_ADD(&town, agency, "state", "America/New_York");
    TOWN_ADD(&town, route, "bus", "city", "bus");
    TOWN_ADD(&town, route, "tram", "city", "tram");
    TOWN_ADD(&town, route, "rail", "state", NULL);
    TOWN_ADD(&town, route_network, "rail", "rail");
    for (size_t i = 0; i < TG_COUNT(stops); i++) {
        TOWN_ADD(&town, stop, .id = stops[i][0], .zone = stops[i][1]);
        TOWN_ADD(&town, area, stops[i][1]);
        TOWN_ADD(&town, stop_area, stops[i][1], stops[i][0]);
    }
    TOWN_ADD(&town, stop, .id = "B1", .parent = "B");
    TOWN_ADD(&town, stop, .id = "B2", .parent = "B");
    TOWN_ADD(&town, stop_area, "c", "B2");
    TOWN_ADD(&town, stop, .id = "W", .timezone = "America/Los_Angeles");
    for (int dollars = -1; dollars <= 9; dollars++) {
        char id[16];

        snprintf(id, sizeof id, "p%d", dollars);
        TOWN_ADD(&town, product, .id = id, .currency = "USD", .amount = INT64_C(100) * dollars);
    }
    town.line = 100;
    return town;
}

void town_finish(struct town *town)
{
    assert_ok(tg_tariff_finish(town->builder, &town->tariff, &town->error), &town->error);
    tg_tariff_builder_free(town->builder);
    town->builder = NULL;
}

struct town town_sample(int version)
{
    struct town town = town_start();

    if (version == 1) {
        TOWN_ADD(&town, fare, "any", NULL, "USD", 500, 0, TG_UNLIMITED);
        TOWN_ADD(&town, fare, "near", "city", "USD", 200, 2, 3600);
        TOWN_ADD(&town, fare_rule, "near", "bus", "a", "b", NULL);
    } else {
        TOWN_ADD(&town, rider, "adult", true);
        TOWN_ADD(&town, medium, "card", 2);
        TOWN_ADD(&town, product, "ride", "adult", "card", "USD", 150);
        TOWN_ADD(&town, calendar, "week", 0x1F, MONDAY, MONDAY + 30);
        TOWN_ADD(&town, calendar_date, "week", MONDAY + 1, false);
        TOWN_ADD(&town, timeframe, "day", "week", 0, TG_DAY);
        TOWN_ADD(&town, leg_rule, .group = "g", .to_timeframe = "day", .product = "ride");
        TOWN_ADD(&town, leg_rule, .group = "h", .network = "rail", .product = "p3");
        TOWN_ADD(&town, join_rule, .from_network = "bus", .to_network = "bus");
        TOWN_ADD(&town, transfer_rule, "g", "g", "p1", 2, 3600, 1, 2);
        TOWN_ADD(&town, transfer_rule, "g", "h", NULL, TG_UNLIMITED, TG_UNLIMITED, 0, 1);
    }
    town_finish(&town);
    return town;
}

void tariff_exercise(const struct tg_tariff *tariff)
{
    struct tg_leg legs[TG_LEGS_MAX];
    struct tg_payer payer = { 0 };
    struct tg_price price;
    struct tg_zone zone;
    int64_t amount;

    for (size_t i = 0; i < TG_LEGS_MAX; i++)
        legs[i] = (struct tg_leg){ tg_tariff_nth(tariff, TG_FARE_ROUTE, i / 2 % 3),
                                   tg_tariff_nth(tariff, TG_FARE_STOP, i % 7),
                                   tg_tariff_nth(tariff, TG_FARE_STOP, (i + 1) % 7),
                                   MONDAY_8AM + 60 * (int64_t)i, 0 };
    tg_price_journey(tariff, legs, TG_LEGS_MAX, payer, &price);
    assert_true(price.step_count <= TG_COUNT(price.steps));
    for (size_t i = 0; i < price.step_count; i++)
        assert_true(strlen(tg_tariff_name(tariff, price.steps[i].product)) < tariff->bytes.size);
    for (tg_fare_id id = 0; id < 64; id++)
        assert_true(strlen(tg_tariff_name(tariff, id)) < tariff->bytes.size);
    tg_price_lowest(tariff, legs, payer, &amount);
    tg_price_highest(tariff, legs, payer, &amount);
    tg_tariff_zone(tariff, &zone);
    tg_tariff_find(tariff, TG_FARE_STOP, "B");
    tg_tariff_find_hash(tariff, TG_FARE_STOP, tg_fare_hash("B", 12), 12);
}
