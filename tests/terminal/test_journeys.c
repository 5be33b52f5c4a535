/* Random journeys, tapped at separate terminals, against the pricing function. */
#include <string.h>

#include "terminal/driver.h"
#include "terminal/fares/price.h"
#include "tests/support/feed.h"
#include "tests/support/network.h"

enum {
    JOURNEYS = 10,
    LEGS_MAX = 4,
};

struct trial {
    struct network network;
    const struct tg_tariff *tariff;
    struct tg_random random;
    bool gated;
    int64_t topped_up, owed;
    size_t transfers;
};

static int64_t below(const struct trial *trial, size_t bound)
{
    return tg_random_below(trial->random, (uint32_t)bound);
}

/* 0 if the feed has none. */
static tg_fare_id any(const struct trial *trial, enum tg_fare_kind kind)
{
    size_t count = 0;

    while (tg_tariff_nth(trial->tariff, kind, count))
        count++;
    return count ? tg_tariff_nth(trial->tariff, kind, (size_t)below(trial, count)) : 0;
}

static int64_t now(const struct trial *trial)
{
    return trial->network.gate->clock.setting.time.ms / 1000;
}

/* Sometimes after a top-up, and sometimes torn first. */
static void pass_gate(struct trial *trial, enum tg_mode mode, tg_fare_id stop, tg_fare_id route)
{
    struct network *network = &trial->network;
    int64_t torn = 0;

    if (below(trial, 4) == 0)
        trial->topped_up += gate_run(network->gate, network->card, CREDIT(100))->amount;
    struct gate *gate = network_gate(network, mode, tg_tariff_name(trial->tariff, stop),
                                     tg_tariff_name(trial->tariff, route));

    if (below(trial, 3) == 0)
        torn =
            gate_tear(gate, network->card, TAP, below(trial, 2) ? TG_LOSE_ANSWER : TG_LOSE_COMMAND)
                ->seq;
    struct tg_entry row = *gate_run(gate, network->card, TAP);

    assert_int_equal(row.outcome, TG_APPROVED);
    if (row.related != 0)
        row = gate_row(gate, torn);
    trial->owed += row.owed;
    trial->transfers += strcmp(row.basis, "transfer") == 0;
}

/* A leg that has a fare, and that usually starts where the last one ended. */
static bool plan_leg(struct trial *trial, struct tg_leg *legs, size_t index, struct tg_payer payer)
{
    struct tg_leg *leg = &legs[index];
    struct tg_price price;

    for (int tries = 0; tries < 200; tries++) {
        *leg = (struct tg_leg){ any(trial, TG_FARE_ROUTE), any(trial, TG_FARE_STOP),
                                .departure = now(trial) };
        if (trial->gated && index > 0 && tries < 100)
            leg->from = legs[index - 1].to;
        if (trial->gated) {
            leg->to = any(trial, TG_FARE_STOP);
            leg->arrival = leg->departure + 60 + below(trial, 1800);
        }
        if (tg_tariff_station(trial->tariff, leg->from) !=
                tg_tariff_station(trial->tariff, leg->to) &&
            tg_price_journey(trial->tariff, leg, 1, payer, &price))
            return true;
    }
    return false;
}

static void ride(struct trial *trial)
{
    struct network *network = &trial->network;
    struct tg_payer payer = { .rider = below(trial, 2) ? any(trial, TG_FARE_RIDER) : 0 };
    struct tg_leg legs[LEGS_MAX];
    struct tg_price price;
    size_t count = 0, wanted = 1 + (size_t)below(trial, LEGS_MAX);

    network_card(network, payer.rider ? tg_tariff_name(trial->tariff, payer.rider) : NULL,
                 NETWORK_FUNDS);
    trial->topped_up = trial->owed = 0;
    /* C-TRAN has no fare in the minute between two of its timeframes. */
    if (!plan_leg(trial, legs, 0, payer))
        network_wait(network, 60);
    for (; count < wanted && plan_leg(trial, legs, count, payer); count++) {
        const struct tg_leg *leg = &legs[count];

        pass_gate(trial, trial->gated ? TG_MODE_ENTRY : TG_MODE_FLAT, leg->from, leg->route);
        if (trial->gated) {
            network_wait(network, leg->arrival - leg->departure);
            pass_gate(trial, TG_MODE_EXIT, leg->to, 0);
        }
        network_wait(network, 61 + below(trial, 2400));
    }
    assert_true(count > 0);
    assert_true(tg_price_journey(trial->tariff, legs, count, payer, &price));
    assert_int_equal(NETWORK_FUNDS + trial->topped_up - trial->owed -
                         gate_balance(network->gate, network->card),
                     price.amount);
}

/* Returns the number of transfers that the gates gave, from that day of 2026 on. */
static size_t try_feed(const char *path, bool gated, int64_t day)
{
    static uint64_t seed = 6;
    size_t transfers = 0;

    for (size_t i = 0; tg_catalogue_at(i); i++) {
        const struct tg_room *room = &tg_catalogue_at(i)->driver->room;
        struct trial trial = { .random = tg_random_seeded(&seed), .gated = gated };

        if (room->stamps < 2 * (size_t)LEGS_MAX)
            continue;
        network_open(&trial.network, tg_catalogue_at(i));
        network_feed(&trial.network, path);
        network_wait(&trial.network, (day - 5) * TG_DAY);
        trial.tariff = &trial.network.tariffs[0];
        for (int journey = 0; journey < JOURNEYS; journey++) {
            if (journey == JOURNEYS / 2 && room->refunds)
                network_set(&trial.network, "charge", "entry");
            ride(&trial);
        }
        transfers += trial.transfers;
        network_close(&trial.network);
    }
    return transfers;
}

TEST(journeys_under_published_feeds_cost_what_the_feed_says)
{
    assert_true(try_feed(outside_data("gtfs/caltrain-2009"), true, 5) > 0);
    assert_true(try_feed(outside_data("gtfs/otp-farecomponents"), true, 5) > 0);
    assert_true(try_feed(outside_data("gtfs/ctran-2025"), true, -78) > 0);
    assert_true(try_feed(outside_data("gtfs/ctran-2025"), false, -78) > 0);
    try_feed(outside_data("gtfs/transcollines-2026"), true, 125);
}

TEST(journeys_with_every_kind_of_transfer_cost_what_the_feed_says)
{
    static const char *const transfers[] = {
        "bus,bus,2,3600,1,0,\nbus,rail,,3000,0,0,step\nrail,rail,-1,5400,3,0,step\n",
        "bus,rail,,1500,2,1,back\nrail,bus,,3600,1,1,step\nbus,bus,1,,,1,back\n",
        "rail,bus,,3600,1,2,both\nbus,rail,,,,2,both\nbus,bus,-1,3600,1,2,both\n",
    };

    for (size_t i = 0; i < TG_COUNT(transfers); i++) {
        feed_write_v2("feed", transfers[i]);
        assert_true(try_feed("../feed", true, 5) > 0);
        assert_true(try_feed("../feed", false, 5) > 0);
    }
    feed_put("feed", "fare_leg_join_rules.txt", "from_network_id,to_network_id\nbus,bus\n");
    assert_true(try_feed("../feed", true, 5) > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(journeys_under_published_feeds_cost_what_the_feed_says),
        scratch_test(journeys_with_every_kind_of_transfer_cost_what_the_feed_says),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
