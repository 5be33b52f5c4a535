#include "simulation/world.h"

#include <inttypes.h>

#include "terminal/driver.h"

#define FIRST_CARD INT64_C(1000000000000001)

void tg_sim_set_time(struct tg_sim_world *world, int64_t ms)
{
    world->clock.setting.time = tg_zone_time(world->setup->zone, ms);
}

bool tg_sim_goes_on(const struct tg_sim_world *world, int64_t total)
{
    const struct tg_sim_setup *setup = world->setup;
    int64_t done = world->summary->taps;

    return (!setup->progress || setup->progress(setup->context, done, total)) && done < total;
}

bool tg_sim_counts_points(const struct tg_rules *rules)
{
    for (size_t i = 0; i < rules->scheme_count; i++)
        if (!rules->schemes[i].driver->scheme->counts_points)
            return false;
    return true;
}

static size_t scheme_in_turn(const struct tg_rules *rules, int64_t serial)
{
    size_t in_use[TG_SCHEMES_MAX];
    size_t count = 0;

    for (size_t i = 0; i < rules->scheme_count; i++)
        if (rules->schemes[i].driver->scheme->counts_points == tg_sim_counts_points(rules))
            in_use[count++] = i;
    return count > 0 ? in_use[(size_t)serial % count] : 0;
}

enum tg_status tg_sim_issue(struct tg_sim_world *world, struct tg_sim_card *card, int64_t days,
                            struct tg_error *error)
{
    int64_t serial = world->summary->cards++;
    size_t index = scheme_in_turn(world->setup->sites[0].rules, serial);
    const struct tg_sim_scheme *scheme = &world->setup->schemes[index];
    struct tg_issuing issuing = scheme->issuing;
    int64_t today = tg_time_day(world->clock.setting.time);
    char number[TG_CARD_ID_SIZE];
    struct tg_card_order order = { .id = number, .first_day = today, .last_day = today + days };
    struct tg_chip *chip = tg_chip_new(scheme->card_kind, TG_PROTOCOL_T1, world->random, NULL);

    if (!chip)
        return tg_fail_memory(error);
    *card = (struct tg_sim_card){ .link = tg_chip_link(chip), .scheme = index };
    snprintf(number, sizeof number, "%" PRId64, FIRST_CARD + serial);
    issuing.sams = tg_sim_gate_sams(world->gates[0]);
    issuing.refusals = NULL;
    issuing.random = world->random;
    if (scheme->issuer->check_order(&order, card->account.card, error) != TG_OK)
        return error->status;
    return scheme->issuer->issue_card(&issuing, card->link, &order, error);
}

void tg_sim_withdraw(struct tg_sim_world *world, struct tg_sim_card *card)
{
    world->summary->on_cards += card->account.balance;
    tg_link_close(card->link);
    *card = (struct tg_sim_card){ 0 };
}

enum tg_status tg_sim_transact(struct tg_sim_world *world, size_t gate, struct tg_sim_card *card,
                               const struct tg_request *request, const struct tg_sim_faults *faults,
                               struct tg_sim_sight *sight, struct tg_error *error)
{
    const struct tg_site_scheme *scheme = &world->setup->sites[0].rules->schemes[card->scheme];
    struct tg_sim_summary *summary = world->summary;
    struct tg_statement_keys keys = { tg_sim_gate_sams(world->gates[gate]), NULL };
    struct tg_statement statement;
    struct tg_field field;

    if (tg_sim_gate_run(world->gates[gate], card->link, request, faults, sight, error) != TG_OK)
        return tg_error_locate(error, "gate %zu", gate + 1);
    summary->cards_lost += sight->card_lost;
    summary->sams_lost += sight->sam_lost;
    summary->power_cuts += sight->power_cut;
    summary->disk_failures += sight->disk_failed;
    if (request->kind == TG_KIND_TAP || request->kind == TG_KIND_DEBIT) {
        summary->taps++;
        summary->admitted += sight->approved;
    }
    tg_field_init(&field, card->link);
    if (tg_statement_read_with(&keys, scheme, 1, &field.link, &statement, error) != TG_OK) {
        error->status = TG_ERR_CHECK;
        return tg_error_locate(error, "card %s can no longer be read", card->account.card);
    }
    return tg_sim_book_enter(&world->books[gate], &card->account, request, sight, statement.balance,
                             error);
}

static enum tg_status check_journals(struct tg_sim_world *world, struct tg_error *error)
{
    struct tg_sim_totals *totals = &world->summary->journals;

    for (size_t i = 0; i < world->setup->gate_count; i++)
        if (tg_sim_book_check(&world->books[i], tg_sim_gate_journal(world->gates[i]), totals,
                              error) != TG_OK)
            return error->status;
    int64_t expected = totals->topped_up + totals->given_back + totals->doubts_credited -
                       totals->charged - totals->doubts_paid;

    if (expected == world->summary->on_cards)
        return TG_OK;
    return tg_fail(error, TG_ERR_CHECK,
                   "the cards hold %" PRId64 " minor units, and the journals explain %" PRId64,
                   world->summary->on_cards, expected);
}

enum tg_status tg_sim_run(const struct tg_sim_setup *setup, tg_sim_story *story, const void *plan,
                          struct tg_sim_summary *summary, struct tg_error *error)
{
    struct tg_sim_world world = { .setup = setup,
                                  .clock = tg_clock_stopped((struct tg_time){ 0 }),
                                  .summary = summary,
                                  .state = setup->seed };
    enum tg_status status = TG_OK;
    struct tg_error later;

    *summary = (struct tg_sim_summary){ 0 };
    world.random = tg_random_seeded(&world.state);
    for (size_t i = 0; status == TG_OK && i < setup->gate_count; i++) {
        const struct tg_sim_site *site = &setup->sites[i];

        status = tg_sim_gate_open(site, &world.clock, world.random, &world.gates[i], error);
        if (status == TG_OK)
            status = tg_sim_book_open(&world.books[i], i, site->rules, error);
    }
    if (status == TG_OK)
        status = story(&world, plan, error);
    if (status == TG_OK)
        status = check_journals(&world, error);
    for (size_t i = 0; i < setup->gate_count; i++) {
        enum tg_status closed = tg_sim_gate_close(world.gates[i], status == TG_OK ? error : &later);

        status = status == TG_OK ? closed : status;
        tg_sim_book_close(&world.books[i]);
    }
    return status;
}
