#include "simulation/crowd.h"

#include <stdlib.h>

enum {
    POPULATION = 500, /* whoever leaves for good is replaced */
    VALID_DAYS = 3650,
    STEP_MS = 2000, /* the longest pause between two transactions */
    FARES_A_TOP_UP = 30,
    /* A little past what a transaction takes, so that each step of it is reached. */
    CARD_EXCHANGES = 10,
    SAM_EXCHANGES = 5,
    DISK_OPERATIONS = 5,
    /* Chances in a hundred. */
    FAULT_IN_RECOVERY = 30,
    SECOND_FAULT = 20,
    FORGETS_TO_TOP_UP = 10,
    CLAIMS_REFUND = 30,
    CANCELS = 2,
    CANCELS_TORN_TAP = 10,
    RETURNS_AT_ONCE = 55,
    RETURNS_LATE = 20,
    GOES_ELSEWHERE = 20, /* and the rest never return */
};

struct errand {
    size_t gate;
    enum tg_kind kind;
    int64_t amount, refund;
};

struct rider {
    struct tg_sim_card card;
    struct errand errand; /* to be tried again */
    int64_t due_ms;       /* 0 if there is none */
    bool detours;         /* by way of another gate */
};

struct day {
    struct tg_sim_world *world;
    const struct tg_sim_crowd *crowd;
    const struct tg_fare_settings *fares;
    struct rider riders[POPULATION];
};

static uint32_t draw(const struct day *day, size_t bound)
{
    return tg_random_below(day->world->random, (uint32_t)bound);
}

static bool happens(const struct day *day, uint32_t percent)
{
    return draw(day, 100) < percent;
}

static int64_t now_ms(const struct day *day)
{
    return day->world->clock.setting.time.ms;
}

static struct tg_sim_tear draw_tear(const struct day *day, size_t exchanges)
{
    static const enum tg_loss losses[] = { TG_LOSE_COMMAND, TG_LOSE_COMMAND, TG_LOSE_ANSWER,
                                           TG_LOSE_HALF_WAY };
    struct tg_sim_tear tear = { .planned = true, .exchange = draw(day, exchanges) };

    tear.loss = losses[draw(day, 100) / 25];
    return tear;
}

static void add_fault(const struct day *day, struct tg_sim_faults *faults)
{
    static const enum tg_disk_fault disk_faults[] = {
        TG_DISK_POWER_CUT,     TG_DISK_POWER_CUT, TG_DISK_ERROR_ONCE,
        TG_DISK_ERROR_LASTING, TG_DISK_FULL,
    };

    if (happens(day, 60)) {
        faults->card = draw_tear(day, CARD_EXCHANGES);
        faults->card.at_commit = happens(day, 50);
    } else if (happens(day, 40)) {
        faults->sam = draw_tear(day, SAM_EXCHANGES);
    } else {
        faults->disk = disk_faults[draw(day, TG_COUNT(disk_faults))];
        faults->disk_operation = 1 + draw(day, DISK_OPERATIONS);
    }
}

static struct tg_sim_faults draw_faults(const struct day *day, bool recovering)
{
    struct tg_sim_faults faults = { 0 };

    if (draw(day, TG_SIM_CERTAIN) < day->crowd->fault_rate ||
        (recovering && happens(day, FAULT_IN_RECOVERY))) {
        add_fault(day, &faults);
        if (happens(day, SECOND_FAULT))
            add_fault(day, &faults);
    }
    return faults;
}

static void choose_return(struct day *day, struct rider *rider, struct errand errand)
{
    uint32_t choice = draw(day, 100);

    rider->errand = errand;
    rider->due_ms = now_ms(day);
    rider->detours = false;
    if (errand.kind == TG_KIND_TAP && happens(day, CANCELS_TORN_TAP) &&
        rider->card.account.last.gate == errand.gate)
        rider->errand.kind = TG_KIND_CANCEL;
    if (choice < RETURNS_AT_ONCE)
        return;
    /* Either side of the end of fares.recovery. */
    rider->due_ms += draw(day, 1 + (size_t)day->fares->recovery * 3000);
    if (choice >= RETURNS_AT_ONCE + RETURNS_LATE + GOES_ELSEWHERE)
        tg_sim_withdraw(day->world, &rider->card);
    else if (choice >= RETURNS_AT_ONCE + RETURNS_LATE)
        rider->detours = true;
}

static enum tg_status attempt(struct day *day, struct rider *rider, struct errand errand,
                              bool recovering, struct tg_error *error)
{
    struct tg_request request = { errand.kind, .amount = errand.amount, .refund = errand.refund };
    struct tg_sim_sight sight;

    if (!rider->card.link || day->world->summary->taps == day->crowd->taps)
        return TG_OK;
    if (errand.kind == TG_KIND_TAP && tg_sim_counts_points(day->world->setup->sites[0].rules))
        request = (struct tg_request){ TG_KIND_DEBIT, .amount = day->fares->flat };
    struct tg_sim_faults faults = draw_faults(day, recovering);

    tg_sim_set_time(day->world, now_ms(day) + 1 + draw(day, STEP_MS));
    if (tg_sim_transact(day->world, errand.gate, &rider->card, &request, &faults, &sight, error) !=
        TG_OK)
        return error->status;
    if (rider->card.account.debt_count == TG_SIM_DEBTS_MAX)
        tg_sim_withdraw(day->world, &rider->card);
    else if (!sight.approved &&
             (sight.card_lost || sight.sam_lost || sight.power_cut || sight.disk_failed))
        choose_return(day, rider, errand);
    return TG_OK;
}

static enum tg_status come_back(struct day *day, struct rider *rider, struct tg_error *error)
{
    size_t gates = day->world->setup->gate_count;
    struct errand errand = rider->errand;

    rider->due_ms = 0;
    if (rider->detours && gates > 1) {
        struct errand detour = { (errand.gate + 1 + draw(day, gates - 1)) % gates,
                                 .kind = TG_KIND_TAP };

        if (attempt(day, rider, detour, true, error) != TG_OK)
            return error->status;
    }
    /* A cancel is for the gate that made the charge. */
    if (errand.kind == TG_KIND_CANCEL)
        errand.gate = rider->card.account.last.gate;
    return attempt(day, rider, errand, true, error);
}

static enum tg_status travel(struct day *day, struct rider *rider, struct tg_error *error)
{
    const struct tg_sim_account *account = &rider->card.account;
    struct errand ride = { draw(day, day->world->setup->gate_count), .kind = TG_KIND_TAP };
    struct errand first = { .kind = TG_KIND_CREDIT };

    if (!rider->card.link) {
        rider->due_ms = 0;
        if (tg_sim_issue(day->world, &rider->card, VALID_DAYS, error) != TG_OK)
            return error->status;
    }
    if (account->debt_count > 0 && happens(day, CLAIMS_REFUND)) {
        const struct tg_sim_payment *debt = &account->debts[draw(day, account->debt_count)];

        first.gate = debt->gate;
        first.refund = debt->seq;
    } else if (account->balance < day->fares->flat && !happens(day, FORGETS_TO_TOP_UP)) {
        first.amount = day->fares->flat * (1 + draw(day, FARES_A_TOP_UP));
    } else if (account->last.seq != 0 && happens(day, CANCELS)) {
        first = (struct errand){ account->last.gate, .kind = TG_KIND_CANCEL };
    } else {
        return attempt(day, rider, ride, false, error);
    }
    if (attempt(day, rider, first, false, error) != TG_OK)
        return error->status;
    return attempt(day, rider, ride, false, error);
}

static enum tg_status take_turn(struct day *day, struct tg_error *error)
{
    for (size_t i = 0; i < POPULATION; i++)
        if (day->riders[i].due_ms != 0 && day->riders[i].due_ms <= now_ms(day))
            return come_back(day, &day->riders[i], error);
    return travel(day, &day->riders[draw(day, POPULATION)], error);
}

static enum tg_status story(struct tg_sim_world *world, const void *plan, struct tg_error *error)
{
    struct day *day = calloc(1, sizeof *day);
    enum tg_status status = TG_OK;

    if (!day)
        return tg_fail_memory(error);
    day->world = world;
    day->crowd = plan;
    day->fares = &world->setup->sites[0].rules->fares;
    tg_sim_set_time(world, day->crowd->start_ms);
    while (status == TG_OK && tg_sim_goes_on(world, day->crowd->taps))
        status = take_turn(day, error);
    for (size_t i = 0; i < POPULATION; i++)
        tg_sim_withdraw(world, &day->riders[i].card);
    free(day);
    return status;
}

enum tg_status tg_sim_crowd_run(const struct tg_sim_setup *setup, const struct tg_sim_crowd *crowd,
                                struct tg_sim_summary *summary, struct tg_error *error)
{
    return tg_sim_run(setup, story, crowd, summary, error);
}
