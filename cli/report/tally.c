#include "cli/report/tally.h"

#include <stdlib.h>
#include <string.h>

#include "cli/timeline.h"

#define TURNOVER_MAX (INT64_MAX / 16)

static bool is_tap(const struct tg_entry *entry)
{
    return entry->kind == TG_KIND_TAP || entry->kind == TG_KIND_DEBIT;
}

static bool add_turnover(struct report_tally *tally, int64_t amount)
{
    if (amount < -TG_MONEY_MAX || amount > TG_MONEY_MAX)
        return false;
    tally->turnover += llabs(amount);
    return tally->turnover <= TURNOVER_MAX;
}

static enum tg_status find_unit(struct report_tally *tally, const char code[TG_CURRENCY_SIZE],
                                size_t *index, struct tg_error *error)
{
    for (*index = 0; *index < tally->unit_count; ++*index)
        if (strcmp(tally->units[*index].code, code) == 0)
            return TG_OK;
    if (tally->unit_count == REPORT_UNITS_MAX) {
        tg_fail(error, TG_ERR_INPUT, "a report holds at most %d currencies", REPORT_UNITS_MAX);
        return tg_error_advise(error, "choose fewer transactions, with --from and --until");
    }
    memcpy(tally->units[tally->unit_count++].code, code, TG_CURRENCY_SIZE);
    return TG_OK;
}

static enum tg_status add_money(struct report_tally *tally, const struct tg_entry *entry,
                                struct report_figures *figures, struct tg_error *error)
{
    size_t unit;

    if (entry->amount == 0 && entry->autoload == 0 && entry->owed == 0)
        return TG_OK;
    if (!add_turnover(tally, entry->amount) || !add_turnover(tally, entry->autoload) ||
        !add_turnover(tally, entry->owed))
        return cli_fail_damaged(entry->seq, "its amounts are too great to add up", error);
    if (find_unit(tally, entry->currency, &unit, error) != TG_OK)
        return error->status;
    int64_t *sums = tally->units[unit].sums;

    sums[REPORT_OWED] += entry->owed;
    if (entry->outcome == TG_IN_DOUBT)
        sums[REPORT_DOUBTED] += llabs(entry->amount);
    if (entry->outcome != TG_APPROVED)
        return TG_OK;
    sums[REPORT_LOADED] += entry->autoload;
    if (entry->kind == TG_KIND_CREDIT && entry->repays == 0) {
        sums[REPORT_LOADED] += entry->amount;
        return TG_OK;
    }
    sums[entry->amount < 0 ? REPORT_CHARGED : REPORT_RETURNED] += llabs(entry->amount);
    figures->revenue[unit] = -entry->amount;
    return TG_OK;
}

static void add_to_list(struct report_list *list, const struct tg_entry *entry)
{
    if (list->count < REPORT_LISTED_MAX)
        list->entries[list->count] = *entry;
    list->count++;
}

static void add_timing(struct report_tally *tally, const struct tg_entry *entry,
                       struct tg_span trace)
{
    int64_t us = cli_trace_duration_us(trace);
    struct report_slow_tap *place = &tally->slowest[REPORT_SLOWEST_MAX - 1];

    if (us > 0)
        report_spread_add(&tally->spread, us);
    if (us <= place->us)
        return;
    for (; place > tally->slowest && place[-1].us < us; place--)
        *place = place[-1];
    struct tg_writer kept = TG_WRITER(place->trace);

    tg_put_span(&kept, trace);
    place->trace_size = kept.size;
    place->us = us;
    place->entry = *entry;
}

enum tg_status report_tally_add(void *context, const struct tg_entry *entry, struct tg_span trace,
                                struct tg_error *error)
{
    struct report_tally *tally = context;
    struct report_figures figures = { 0 };
    int64_t wall = tg_time_wall(entry->at.time);

    if (add_money(tally, entry, &figures, error) != TG_OK)
        return error->status;
    if (tally->transactions == 0 || entry->at.time.ms < tally->earliest.ms)
        tally->earliest = entry->at.time;
    if (tally->transactions == 0 || entry->at.time.ms > tally->latest.ms)
        tally->latest = entry->at.time;
    tally->transactions++;
    if (is_tap(entry)) {
        tally->taps++;
        figures.taps[entry->outcome] = 1;
        if (entry->outcome == TG_DECLINED && (size_t)entry->reason < REPORT_REASONS_MAX)
            tally->refusals[entry->reason]++;
        add_timing(tally, entry, trace);
    }
    if (entry->outcome == TG_IN_DOUBT)
        add_to_list(&tally->doubts, entry);
    if (entry->owed > 0)
        add_to_list(&tally->owed, entry);
    report_figures_add(&tally->total, &figures);
    report_figures_add(&tally->hours[tg_civil_of(wall).hour], &figures);
    report_periods_add(&tally->periods, wall, &figures);
    return TG_OK;
}
