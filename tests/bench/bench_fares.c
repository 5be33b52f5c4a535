/*
 * A durable tap under a large deny list and a large tariff, against one with neither. The chips are
 * in RAM, so that saving their images does not pad both figures.
 */
#include <stdio.h>
#include <stdlib.h>

#include "chipos/chip.h"
#include "cli/site/site.h"
#include "tests/cli/fixture.h"
#include "tests/support/any_site.h"
#include "tests/support/bench.h"
#include "tests/support/many_cards.h"

enum {
    CARDS = 10000000,
    RULES = 250000,
    PRODUCTS = 20,
    TAPS = 2000,
    WARM_UP = 10,
    FLAT_FARE = 150,
    FEED_FARE = 100, /* of product 0; each next one costs 1 more */
};

static struct tg_error error;
static struct any_site chips; /* only lends its randomness to the copies */

static FILE *start_table(const char *path, const char *header)
{
    FILE *file = fopen(path, "we");

    assert_non_null(file);
    fprintf(file, "%s\n", header);
    return file;
}

/* A fare for each pair of stops, each stop being an area of its own. */
static void write_feed(size_t stop_count)
{
    FILE *stops = start_table("stops.txt", "stop_id,stop_name");
    FILE *areas = start_table("areas.txt", "area_id");
    FILE *members = start_table("stop_areas.txt", "area_id,stop_id");
    FILE *products = start_table("fare_products.txt", "fare_product_id,amount,currency");
    FILE *rules =
        start_table("fare_leg_rules.txt", "network_id,from_area_id,to_area_id,fare_product_id");

    write_text("agency.txt", "agency_id,agency_name,agency_timezone\nA,Metro,Asia/Kolkata\n");
    write_text("routes.txt", "route_id,agency_id,route_type,network_id\nR,A,1,N\n");
    for (int i = 0; i < PRODUCTS; i++)
        fprintf(products, "P%d,1.%02d,INR\n", i, i);
    for (size_t from = 0; from < stop_count; from++) {
        fprintf(stops, "S%zu,Stop %zu\n", from, from);
        fprintf(areas, "Z%zu\n", from);
        fprintf(members, "Z%zu,S%zu\n", from, from);
        for (size_t to = 0; to < stop_count; to++)
            fprintf(rules, "N,Z%zu,Z%zu,P%zu\n", from, to, (from + to) % PRODUCTS);
    }
    assert_int_equal(
        fclose(stops) | fclose(areas) | fclose(members) | fclose(products) | fclose(rules), 0);
}

static enum tg_status move_to_ram(struct tg_link **link, const char *party,
                                  struct tg_error *failure)
{
    struct tg_link *copy = any_site_clone(&chips, *link);

    (void)party;
    (void)failure;
    tg_link_close(*link);
    *link = copy;
    return TG_OK;
}

/* Stop 0 is the entry and stop 1 the exit, each with a journal of its own. */
static struct tg_site *open_gate(bool loaded, int stop)
{
    char journal[64], place[32];
    const char *settings[] = {
        journal,
        place,
        stop == 0 ? "terminal.mode=entry" : "terminal.mode=exit",
        "terminal.route=R",
        "fares.passback=0",
        loaded ? "terminal.deny=deny.db" : "terminal.deny=none.db",
        loaded ? "fares.gtfs=." : "fares.gtfs=",
    };
    struct tg_site_source source = {
        TG_CONFIG_NAME, { settings, TG_COUNT(settings) }, "2026-01-05T08:00", move_to_ram
    };
    struct tg_site *site;

    snprintf(journal, sizeof journal, "terminal.journal=journal-%d-%d.db", loaded, stop);
    snprintf(place, sizeof place, "terminal.stop=S%d", stop);
    assert_ok(tg_site_open(&source, &site, &error), &error);
    assert_ok(tg_site_load_tariff(site, &error), &error);
    return site;
}

static double time_tap(struct tg_site *gate, struct tg_link *card, int64_t fare)
{
    struct tg_terminal *terminal;
    struct tg_result result;

    assert_ok(tg_site_terminal(gate, &terminal, &error), &error);
    double start_ms = bench_ms();

    assert_ok(tg_terminal_run(terminal, card, &TAP, &result, &error), &error);
    double ms = bench_ms() - start_ms;

    assert_int_equal(result.entry.outcome, TG_APPROVED);
    assert_int_equal(result.entry.amount, -fare);
    assert_ok(tg_site_rest(gate, &error), &error);
    return ms;
}

static void measure(size_t taps)
{
    static double samples[2][2][TAPS]; /* by stop, and whether loaded */
    static const int64_t fares[2][2] = { { 0, 0 }, { FLAT_FARE, FEED_FARE + 1 } };
    struct tg_site *gates[2][2];
    struct tg_link *cards[2];

    for (int loaded = 0; loaded < 2; loaded++) {
        gates[0][loaded] = open_gate(loaded, 0);
        gates[1][loaded] = open_gate(loaded, 1);
        assert_ok(tg_site_card(gates[0][loaded], NULL, &cards[loaded], &error), &error);
    }
    /* The two take turns at going first. The first samples are written over. */
    for (size_t i = 0; i < WARM_UP + taps; i++)
        for (size_t turn = 0; turn < 4; turn++) {
            size_t stop = turn / 2, loaded = (i + turn) % 2;

            samples[stop][loaded][i % taps] =
                time_tap(gates[stop][loaded], cards[loaded], fares[stop][loaded]);
        }
    for (int stop = 0; stop < 2; stop++) {
        bench_ratio(stop == 0 ? "fares: median entry tap, against one with none"
                              : "fares: median exit tap, against one with none",
                    bench_quantile(samples[stop][1], taps, 0.5),
                    bench_quantile(samples[stop][0], taps, 0.5), "ms", 1.1);
        tg_site_close(gates[stop][0]);
        tg_site_close(gates[stop][1]);
    }
}

int main(void)
{
    size_t stops = 2, taps = bench_size(TAPS);

    if (enter_scratch(NULL) != 0)
        return 1;
    while (stops * stops < bench_size(RULES))
        stops++;
    chips.issuing.random = tg_random_system();
    make_site("");
    assert_done(tapgate("credit 5000" AT("07:30")));
    write_many_cards("cards.csv", bench_size(CARDS));
    assert_done(tapgate("deny import cards.csv"));
    write_feed(stops);
    printf("fares: %zu denied cards and %zu fare rules\n", bench_size(CARDS), stops * stops);
    measure(taps < TAPS ? taps : TAPS);
    return leave_scratch(NULL);
}
