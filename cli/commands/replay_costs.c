#include "cli/commands/replay_costs.h"

#include <inttypes.h>

#include "cli/output.h"
#include "terminal/fares/feed.h"
#include "terminal/reprice.h"

struct printer {
    bool json;
    bool has_heading;
    const struct tg_tariff *tariff;
};

/* Takes `object` over. */
static enum tg_status print_json(const struct printer *printer, json_t *object,
                                 const struct tg_costs *costs, struct tg_error *error)
{
    cli_json_set(&object, "taps", json_integer(costs->taps));
    cli_json_set(&object, "paid", json_integer(costs->paid));
    cli_json_set(&object, "would_pay", json_integer(costs->would_pay));
    cli_json_set(&object, "unknown_taps", json_integer(costs->unknown_taps));
    cli_json_set(&object, "unknown_paid", json_integer(costs->unknown_paid));
    cli_json_set(&object, "currency", cli_json_text(printer->tariff->currency));
    return cli_json_print(object, error);
}

static void print_line(struct printer *printer, const char *scheme, const char *card,
                       const struct tg_costs *costs)
{
    char paid[TG_MONEY_TEXT_SIZE], would[TG_MONEY_TEXT_SIZE], change[TG_MONEY_TEXT_SIZE];
    int digits = printer->tariff->digits;

    if (!printer->has_heading)
        cli_say("%-8s %-20s %6s %11s %11s %11s %8s", "Scheme", "Card", "Taps", "Paid", "Would pay",
                "Change", "Unknown");
    printer->has_heading = true;
    cli_say("%-8s %-20s %6" PRId64 " %11s %11s %11s %8" PRId64, scheme, card, costs->taps,
            tg_money_format(costs->paid, digits, paid),
            tg_money_format(costs->would_pay, digits, would),
            tg_money_format(costs->would_pay - costs->paid, digits, change), costs->unknown_taps);
}

static enum tg_status print_rider(void *context, const char *scheme, const char *card,
                                  const struct tg_costs *costs, struct tg_error *error)
{
    struct printer *printer = context;

    if (printer->json)
        return print_json(
            printer,
            json_pack("{soso}", "scheme", cli_json_text(scheme), "card", cli_json_text(card)),
            costs, error);
    print_line(printer, scheme, card, costs);
    return TG_OK;
}

static enum tg_status print_total(struct printer *printer, const struct tg_reprice *reprice,
                                  const struct tg_replay *replay, struct tg_error *error)
{
    const struct tg_costs *total = &reprice->total;
    char paid[TG_MONEY_TEXT_SIZE];

    if (printer->json)
        return print_json(printer,
                          json_pack("{sIsIsI}", "replayed", (json_int_t)replay->taps, "different",
                                    (json_int_t)replay->different, "cards",
                                    (json_int_t)reprice->riders),
                          total, error);
    print_line(printer, "Total", printer->tariff->currency, total);
    if (total->unknown_taps > 0)
        cli_say("Left out: %" PRId64 " tap%s with no fare in this feed, which paid %s.",
                total->unknown_taps, cli_plural(total->unknown_taps),
                tg_money_format(total->unknown_paid, printer->tariff->digits, paid));
    if (replay->different > 0)
        cli_say("Left out: %" PRId64 " transaction%s that did not replay as recorded.",
                replay->different, cli_plural(replay->different));
    return TG_OK;
}

enum tg_status cli_replay_costs(struct cli_call *call, const char *feed, struct tg_replay *replay,
                                struct tg_journal *journal, const struct tg_filter *filter,
                                struct tg_error *error)
{
    struct tg_tariff tariff;
    struct tg_feed_notes notes;
    struct printer printer = { .json = call->json, .tariff = &tariff };
    struct tg_reprice reprice = { .tariff = &tariff, .report = print_rider, .context = &printer };
    enum tg_status status = tg_feed_load(feed, &tariff, &notes, error);

    if (status != TG_OK)
        return status;
    cli_feed_notes(&notes);
    status = tg_feed_check_currency(feed, &tariff,
                                    tg_site_config(call->site)->rules.terminal.currency, error);
    if (status == TG_OK)
        status = tg_reprice_run(&reprice, replay, journal, filter, error);
    if (status == TG_OK)
        status = print_total(&printer, &reprice, replay, error);
    tg_tariff_close(&tariff);
    return status;
}
