#include "terminal/reprice.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "terminal/tap.h"
#include "txnlog/sorter.h"

#define NAMELESS "\x01" /* no feed's id, as a place whose hash the other feed does not know */

/* An approved tap, or the cancel of one, and what the card showed then. */
struct visit {
    char scheme[TG_SCHEME_NAME_SIZE];
    char card[TG_CARD_ID_SIZE];
    uint8_t rules[TG_SHA256_SIZE];
    bool cancels;
    struct tg_time time;
    struct tg_clock_change change;
    int64_t paid;
    struct tg_product product;
    struct tg_stamp stamp; /* the one that it wrote; for a cancel, only the time of that tap */
    struct tg_trail trail;
};

/* A card as it would have been. */
struct rider {
    char scheme[TG_SCHEME_NAME_SIZE];
    char card[TG_CARD_ID_SIZE];
    struct tg_trail trail;
    int64_t unknown_wall; /* of its last tap that has no price */
    struct tg_costs costs;
};

struct job {
    struct tg_reprice *reprice;
    const struct tg_replay *replay;
    struct tg_journal *journal;
    struct tg_sorter *sorter;
    struct tg_rules rules;
    uint8_t rules_hash[TG_SHA256_SIZE];
    struct rider rider;
};

/* It starts with card and seq, which is the order to sort in. */
static void put_visit(struct tg_writer *out, const struct tg_entry *entry, const uint8_t *rules,
                      const struct tg_tap *tap)
{
    bool cancels = entry->kind == TG_KIND_CANCEL;
    struct tg_stamp cancelled = { .wall = tap->card.last_charge_wall };
    char scheme[TG_SCHEME_NAME_SIZE] = "", card[TG_CARD_ID_SIZE] = "";

    snprintf(scheme, sizeof scheme, "%s", entry->scheme);
    snprintf(card, sizeof card, "%s", entry->card);
    tg_put_bytes(out, scheme, sizeof scheme);
    tg_put_bytes(out, card, sizeof card);
    tg_put_i64(out, entry->seq);
    tg_put_bytes(out, rules, TG_SHA256_SIZE);
    tg_put_u8(out, cancels);
    tg_put_i64(out, entry->at.time.ms);
    tg_put_i64(out, entry->at.time.offset);
    tg_put_i64(out, tap->start.change.second);
    tg_put_i64(out, tap->start.change.shift);
    tg_put_i64(out, -tap->plan.amount - tap->plan.owed);
    tg_put_bytes(out, &tap->card.product, sizeof tap->card.product);
    tg_put_stamp(out, cancels ? &cancelled : &tap->plan.trail.stamps[0]);
    tg_put_u8(out, (uint8_t)tap->card.trail.count);
    tg_put_trail(out, &tap->card.trail, tap->card.trail.count);
}

static void get_visit(struct tg_span item, struct visit *visit)
{
    struct tg_reader in = tg_reader_of(item);

    tg_get_bytes(&in, visit->scheme, sizeof visit->scheme);
    tg_get_bytes(&in, visit->card, sizeof visit->card);
    tg_get_i64(&in);
    tg_get_bytes(&in, visit->rules, sizeof visit->rules);
    visit->cancels = tg_get_u8(&in);
    visit->time.ms = tg_get_i64(&in);
    visit->time.offset = tg_get_i64(&in);
    visit->change.second = tg_get_i64(&in);
    visit->change.shift = tg_get_i64(&in);
    visit->paid = tg_get_i64(&in);
    tg_get_bytes(&in, &visit->product, sizeof visit->product);
    tg_get_stamp(&in, &visit->stamp);
    size_t stamps = tg_get_u8(&in);

    tg_get_trail(&in, &visit->trail, stamps);
}

static enum tg_status collect(void *context, const struct tg_recorded_tap *recorded,
                              const struct tg_tap *tap, struct tg_error *error)
{
    struct job *job = context;
    uint8_t item[sizeof(struct visit)];
    struct tg_writer out = TG_WRITER(item);
    struct tg_entry entry;

    if (!tap->plan.stamps &&
        !(tap->plan.action == TG_ACTION_CANCEL && tap->card.last_charge_is_tap))
        return TG_OK;
    /* As it stands now: a torn tap may have been settled since. */
    enum tg_status status = tg_journal_find(job->journal, recorded->seq, &entry, error);

    if (status != TG_OK || entry.outcome != TG_APPROVED)
        return status;
    if (strcmp(entry.currency, job->reprice->tariff->currency) != 0)
        return tg_fail(error, TG_ERR_INPUT, "seq %lld is in %s, and the feed's fares are in %s",
                       (long long)entry.seq, entry.currency, job->reprice->tariff->currency);
    put_visit(&out, &entry, recorded->rules, tap);
    return tg_sorter_add(job->sorter, tg_written(&out), error);
}

/* The rules that the tap ran under, with the other tariff. */
static enum tg_status load_rules(struct job *job, const uint8_t *hash, struct tg_error *error)
{
    char *text = NULL;

    if (memcmp(hash, job->rules_hash, TG_SHA256_SIZE) == 0)
        return TG_OK;
    memcpy(job->rules_hash, hash, TG_SHA256_SIZE);
    tg_rules_free(&job->rules);
    enum tg_status status = tg_journal_rules(job->journal, hash, &text, error);

    if (status == TG_OK)
        status = tg_rules_read(&job->rules, text, job->replay->drivers, job->replay->driver_count,
                               error);
    free(text);
    job->rules.tariff = job->reprice->tariff;
    job->rules.fares.passback = 0;
    return status;
}

/* Adds the tap to the rider's trail, with money enough for any fare. False if it has no price. */
static bool ride(struct rider *rider, const struct tg_rules *rules, const struct visit *visit,
                 const struct tg_stamp *stamp, int64_t *price)
{
    static const struct tg_past no_past;
    int64_t second =
        tg_second_of_wall(&(struct tg_hindsight){ visit->time, visit->change }, stamp->wall);
    struct tg_tap_start start = { .request.kind = TG_KIND_TAP };
    const struct tg_stamp *last = &rider->trail.stamps[0];
    struct tg_card card = {
        .balance = TG_MONEY_MAX,
        .capacity = 2 * TG_MONEY_MAX,
        .expiry = INT32_MAX,
        .trail = rider->trail,
        .refundable = last->bearing == TG_BEARING_DEPOSIT ? last->paid : 0,
        .product = visit->product,
    };

    start.now.time.ms = 1000 * second;
    start.now.time.offset = stamp->wall - second;
    if (second >= visit->change.second)
        start.change = visit->change;
    struct tg_plan plan = tg_decide(&start, &card, &no_past, rules);
    bool admitted = plan.refusal == TG_REASON_NONE;

    *price = -plan.amount - plan.owed;
    if (admitted)
        rider->trail = plan.trail;
    else
        tg_trail_push(&rider->trail, &(struct tg_stamp){ .mode = stamp->mode });
    rider->trail.stamps[0].wall = stamp->wall;
    rider->trail.stamps[0].stop = stamp->stop;
    rider->trail.stamps[0].route = stamp->route;
    return admitted && plan.basis != TG_BASIS_NO_FARE;
}

static void name_place(const struct tg_tariff *tariff, enum tg_fare_kind kind, uint32_t hash,
                       unsigned bits, char name[TG_PLACE_SIZE])
{
    tg_fare_id id = tg_tariff_find_hash(tariff, kind, hash, bits);

    snprintf(name, TG_PLACE_SIZE, "%s", id || !hash ? tg_tariff_name(tariff, id) : NAMELESS);
}

/* Taps at other gates are in no total here, but entries, transfers and caps follow from them. */
static void catch_up(struct job *job, const struct visit *visit)
{
    struct rider *rider = &job->rider;
    int64_t seen = rider->trail.count > 0 ? rider->trail.stamps[0].wall : 0, price;
    size_t newer = 0;

    /* Wall time goes back once a year, so where the last tap seen is there, its place decides. */
    while (newer < visit->trail.count && visit->trail.stamps[newer].wall != seen)
        newer++;
    for (size_t i = newer; i-- > 0;) {
        const struct tg_stamp *stamp = &visit->trail.stamps[i];

        if (newer == visit->trail.count && stamp->wall <= seen)
            continue;
        struct tg_rules there = job->rules;

        there.terminal.mode = stamp->mode;
        name_place(there.tariff, TG_FARE_STOP, stamp->stop, TG_STOP_BITS, there.terminal.stop);
        name_place(there.tariff, TG_FARE_ROUTE, stamp->route, TG_ROUTE_BITS, there.terminal.route);
        if (!ride(rider, &there, visit, stamp, &price))
            rider->unknown_wall = stamp->wall;
    }
}

static void cancel(struct rider *rider, const struct visit *visit)
{
    int64_t wall = visit->stamp.wall;

    for (size_t i = 0; i < rider->trail.count && wall != rider->unknown_wall; i++) {
        int64_t price = rider->trail.stamps[i].paid;

        if (rider->trail.stamps[i].wall != wall)
            continue;
        tg_trail_cancel(&rider->trail, wall, price);
        rider->costs.paid += visit->paid;
        rider->costs.would_pay -= price;
        return;
    }
    rider->costs.unknown_paid += visit->paid;
}

static void follow(struct job *job, const struct visit *visit)
{
    struct rider *rider = &job->rider;
    int64_t price;

    catch_up(job, visit);
    if (visit->cancels) {
        cancel(rider, visit);
    } else if (ride(rider, &job->rules, visit, &visit->stamp, &price)) {
        rider->costs.taps++;
        rider->costs.paid += visit->paid;
        rider->costs.would_pay += price;
    } else {
        rider->unknown_wall = visit->stamp.wall;
        rider->costs.unknown_taps++;
        rider->costs.unknown_paid += visit->paid;
    }
}

static enum tg_status finish_rider(struct job *job, struct tg_error *error)
{
    struct tg_reprice *reprice = job->reprice;
    const struct rider *rider = &job->rider;

    if (!rider->card[0])
        return TG_OK;
    reprice->riders++;
    reprice->total.taps += rider->costs.taps;
    reprice->total.paid += rider->costs.paid;
    reprice->total.would_pay += rider->costs.would_pay;
    reprice->total.unknown_taps += rider->costs.unknown_taps;
    reprice->total.unknown_paid += rider->costs.unknown_paid;
    return reprice->report(reprice->context, rider->scheme, rider->card, &rider->costs, error);
}

static enum tg_status follow_all(struct job *job, struct tg_error *error)
{
    struct rider *rider = &job->rider;
    struct tg_span item;
    struct visit visit;

    while (tg_sorter_next(job->sorter, &item, error) == TG_OK) {
        if (item.size == 0)
            return finish_rider(job, error);
        get_visit(item, &visit);
        if (strcmp(visit.card, rider->card) != 0 || strcmp(visit.scheme, rider->scheme) != 0) {
            if (finish_rider(job, error) != TG_OK)
                break;
            *rider = (struct rider){ 0 };
            memcpy(rider->scheme, visit.scheme, sizeof rider->scheme);
            memcpy(rider->card, visit.card, sizeof rider->card);
        }
        if (load_rules(job, visit.rules, error) != TG_OK)
            break;
        follow(job, &visit);
    }
    return error->status;
}

enum tg_status tg_reprice_run(struct tg_reprice *reprice, struct tg_replay *replay,
                              struct tg_journal *journal, const struct tg_filter *filter,
                              struct tg_error *error)
{
    struct job job = { .reprice = reprice, .replay = replay, .journal = journal };
    enum tg_status status = tg_sorter_open(&job.sorter, error);

    reprice->total = (struct tg_costs){ 0 };
    reprice->riders = 0;
    replay->watcher = (struct tg_replay_watcher){ collect, &job };
    if (status == TG_OK)
        status = tg_replay_run(replay, journal, filter, error);
    if (status == TG_OK)
        status = follow_all(&job, error);
    replay->watcher = (struct tg_replay_watcher){ 0 };
    tg_rules_free(&job.rules);
    tg_sorter_close(job.sorter);
    return status;
}
