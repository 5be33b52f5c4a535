#include "tests/support/network.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "issuer/audit.h"
#include "terminal/fares/feed.h"

void network_open(struct network *network, const struct tg_system *system)
{
    char folder[] = "networkXXXXXX";

    assert_non_null(mkdtemp(folder));
    assert_int_equal(chdir(folder), 0);
    *network = (struct network){ .site = any_site_new(system, NETWORK_GATES, 6) };
    for (size_t i = 0; i < NETWORK_GATES; i++)
        network->gates[i] = any_site_gate(network->site, (int64_t)i + 1);
    network->gate = network->gates[0];
    network_card(network, NULL, NETWORK_FUNDS);
}

static void refuse_finding(void *context, const struct tg_finding *finding)
{
    (void)context;
    if (finding->kind != TG_FINDING_UNPROVED)
        fail_msg("%s, seq %lld: %s", finding->journal, (long long)finding->seq, finding->detail);
}

void network_close(struct network *network)
{
    static const char *const journals[NETWORK_GATES] = { "gate1.db", "gate2.db", "gate3.db" };
    struct tg_audit audit = {
        .schemes = { { network->site->system->issuer, network->site->issuing } },
        .scheme_count = 1,
        .journals = journals,
        .journal_count = NETWORK_GATES,
        .report = refuse_finding,
    };
    struct tg_error error;

    for (size_t i = 0; i < NETWORK_GATES; i++)
        gate_close(network->gates[i]);
    assert_ok(tg_audit_run(&audit, &error), &error);
    for (size_t i = 0; i < network->tariff_count; i++)
        tg_tariff_close(&network->tariffs[i]);
    any_site_free(network->site);
    assert_int_equal(chdir(".."), 0);
}

void network_feed(struct network *network, const char *path)
{
    struct tg_error error;

    assert_true(network->tariff_count < TG_COUNT(network->tariffs));
    struct tg_tariff *tariff = &network->tariffs[network->tariff_count++];

    assert_ok(tg_feed_load(path, tariff, NULL, &error), &error);
    for (size_t i = 0; i < NETWORK_GATES; i++) {
        network->gates[i]->rules.tariff = tariff;
        gate_set(network->gates[i], "fares", "gtfs", path);
    }
}

void network_set(struct network *network, const char *key, const char *value)
{
    for (size_t i = 0; i < NETWORK_GATES; i++)
        gate_set(network->gates[i], "fares", key, value);
}

void network_wait(struct network *network, int64_t seconds)
{
    for (size_t i = 0; i < NETWORK_GATES; i++)
        gate_wait(network->gates[i], seconds);
}

void network_card(struct network *network, const char *rider, int64_t funds)
{
    struct any_site *site = network->site;
    char id[TG_CARD_ID_SIZE];
    struct tg_card_order order = { id, ANY_SITE_FIRST_DAY, ANY_SITE_LAST_DAY, .rider = rider };

    any_site_card_id(site, network->cards++, id);
    network->card = any_site_card_of(site, &order);
    assert_int_equal(gate_run(network->gate, network->card, CREDIT(funds))->balance, funds);
}

void network_pass(struct network *network, int64_t first_day, int64_t last_day)
{
    struct tg_request request = { TG_KIND_UPDATE, .offset = TG_PRODUCT_OFFSET,
                                  .size = TG_PASS_SIZE };
    struct tg_writer out = TG_WRITER(request.data);

    tg_put_pass(&out, &(struct tg_pass){ true, first_day, last_day });
    assert_int_equal(gate_run(network->gate, network->card, request)->outcome, TG_APPROVED);
}

struct gate *network_gate(struct network *network, enum tg_mode mode, const char *stop,
                          const char *route)
{
    struct gate *gate = network->gates[network->gate->rules.terminal.id % NETWORK_GATES];

    snprintf(gate->rules.terminal.stop, sizeof gate->rules.terminal.stop, "%s", stop);
    snprintf(gate->rules.terminal.route, sizeof gate->rules.terminal.route, "%s", route);
    gate_set(gate, "terminal", "mode", tg_mode_name(mode));
    return network->gate = gate;
}
