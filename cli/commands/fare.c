/* fare: the price of a journey under a feed, with the rules that gave it. */
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "core/money.h"
#include "terminal/fares/builder.h"
#include "terminal/fares/feed.h"
#include "terminal/fares/price.h"

enum {
    ROUTE,
    FROM,
    TO,
    TIME,
    ARRIVAL,
    FIELDS
};

struct fields {
    char text[FIELDS][TG_FARE_ID_MAX + 1];
};

static const struct {
    const char *noun, *file;
} kinds[] = {
    [TG_FARE_STOP] = { "stop", "stops.txt" },
    [TG_FARE_ROUTE] = { "route", "routes.txt" },
    [TG_FARE_RIDER] = { "rider category", "rider_categories.txt" },
    [TG_FARE_MEDIUM] = { "fare medium", "fare_media.txt" },
};

static const char *const step_names[] = {
    [TG_STEP_LEG] = "leg",
    [TG_STEP_TRANSFER] = "transfer",
    [TG_STEP_JOIN] = "join",
};

/* Parts `text` at each comma outside double quotes, and drops each field's outer spaces. */
static bool split(const char *text, struct fields *fields)
{
    bool quoted = false;

    *fields = (struct fields){ 0 };
    for (size_t i = 0; i < FIELDS; i++, text++) {
        size_t size = 0;

        for (text += strspn(text, " "); *text && (quoted || *text != ','); text++) {
            if (size == TG_FARE_ID_MAX)
                return false;
            if (*text == '"')
                quoted = !quoted;
            else
                fields->text[i][size++] = *text;
        }
        while (size > 0 && fields->text[i][size - 1] == ' ')
            fields->text[i][--size] = '\0';
        if (!*text)
            return !quoted && fields->text[TIME][0];
    }
    return false;
}

static enum tg_status find(const struct tg_tariff *tariff, enum tg_fare_kind kind, const char *text,
                           tg_fare_id *id, struct tg_error *error)
{
    tg_fare_id example = tg_tariff_nth(tariff, kind, 0);

    *id = 0;
    if (!text || !*text)
        return TG_OK;
    *id = tg_tariff_find(tariff, kind, text);
    if (*id)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "the feed has no %s \"%s\"", kinds[kind].noun, text);
    if (!example)
        return tg_error_advise(error, "its fares use no %s, so leave this out", kinds[kind].file);
    return tg_error_advise(error, "give an id from %s, such as \"%s\"", kinds[kind].file,
                           tg_tariff_name(tariff, example));
}

static enum tg_status parse_second(const struct tg_tariff *tariff, const char *text,
                                   int64_t *second, struct tg_error *error)
{
    struct tg_zone zone;
    struct tg_time time;

    *second = 0;
    if (!*text)
        return TG_OK;
    tg_tariff_zone(tariff, &zone);
    if (tg_time_parse(text, &zone, &time, error) != TG_OK)
        return error->status;
    *second = time.ms / 1000;
    return TG_OK;
}

/* `earliest` is the last time that the leg before gave. */
static enum tg_status parse_leg(const struct tg_tariff *tariff, const char *text, int64_t earliest,
                                struct tg_leg *leg, struct tg_error *error)
{
    struct fields fields;

    if (!split(text, &fields)) {
        tg_fail(error, TG_ERR_INPUT, "\"%.200s\" is not ROUTE,FROM,TO,TIME[,ARRIVAL]", text);
        return tg_error_advise(error, "an id that has a comma goes in double quotes");
    }
    if (find(tariff, TG_FARE_ROUTE, fields.text[ROUTE], &leg->route, error) != TG_OK ||
        find(tariff, TG_FARE_STOP, fields.text[FROM], &leg->from, error) != TG_OK ||
        find(tariff, TG_FARE_STOP, fields.text[TO], &leg->to, error) != TG_OK ||
        parse_second(tariff, fields.text[TIME], &leg->departure, error) != TG_OK ||
        parse_second(tariff, fields.text[ARRIVAL], &leg->arrival, error) != TG_OK)
        return error->status;
    if (leg->arrival && leg->arrival < leg->departure)
        return tg_fail(error, TG_ERR_INPUT, "it arrives before it departs");
    if (leg->departure < earliest) {
        tg_fail(error, TG_ERR_INPUT, "it departs before the previous leg is over");
        return tg_error_advise(error, "give the legs in the order of travel");
    }
    return TG_OK;
}

static enum tg_status print_json(const struct tg_tariff *tariff, const struct tg_price *price,
                                 struct tg_error *error)
{
    json_t *object = json_object();
    json_t *rules = json_array();

    for (size_t i = 0; i < price->step_count; i++) {
        const struct tg_price_step *step = &price->steps[i];

        cli_json_append(&rules,
                        json_pack("{sssisisssIsosI}", "kind", step_names[step->kind], "first_leg",
                                  (int)step->first_leg + 1, "last_leg", (int)step->last_leg + 1,
                                  "file", step->file, "line", (json_int_t)step->line, "product",
                                  cli_json_text(tg_tariff_name(tariff, step->product)), "amount",
                                  (json_int_t)step->amount));
    }
    cli_json_set(&object, "amount", price->known ? json_integer(price->amount) : json_null());
    cli_json_set(&object, "currency", cli_json_text(tariff->currency));
    cli_json_set(&object, "rules", rules);
    if (!price->known)
        cli_json_set(&object, "unpriced_leg", json_integer((json_int_t)price->unpriced_leg + 1));
    return cli_json_print(object, error);
}

static void print_text(const struct tg_tariff *tariff, const struct tg_price *price)
{
    char amount[TG_MONEY_TEXT_SIZE];

    if (!price->known) {
        cli_say("The fare is unknown: no rule of the feed prices leg %zu.",
                price->unpriced_leg + 1);
        return;
    }
    cli_say("%s %s", tg_money_format(price->amount, tariff->digits, amount), tariff->currency);
    for (size_t i = 0; i < price->step_count; i++) {
        const struct tg_price_step *step = &price->steps[i];
        char what[64];

        snprintf(what, sizeof what, step->first_leg == step->last_leg ? "%s %zu" : "%s %zu-%zu",
                 step_names[step->kind], step->first_leg + 1, step->last_leg + 1);
        cli_say("  %-14s %9s  %s:%u%s%s", what,
                tg_money_format(step->amount, tariff->digits, amount), step->file, step->line,
                step->product ? "  " : "", tg_tariff_name(tariff, step->product));
    }
}

static enum tg_status quote(struct cli_call *call, const struct tg_tariff *tariff,
                            const char *const *texts, size_t count, struct tg_error *error)
{
    struct tg_leg legs[TG_LEGS_MAX] = { 0 };
    struct tg_payer payer;
    struct tg_price price;
    int64_t earliest = 0;

    if (find(tariff, TG_FARE_RIDER, cli_option(call, "--rider"), &payer.rider, error) != TG_OK ||
        find(tariff, TG_FARE_MEDIUM, cli_option(call, "--media"), &payer.medium, error) != TG_OK)
        return error->status;
    for (size_t i = 0; i < count; i++) {
        if (parse_leg(tariff, texts[i], earliest, &legs[i], error) != TG_OK)
            return tg_error_locate(error, "leg %zu", i + 1);
        earliest = legs[i].arrival ? legs[i].arrival : legs[i].departure;
    }
    if (!tg_price_journey(tariff, legs, count, payer, &price))
        call->verdict = CLI_EXIT_DECLINED;
    if (call->json)
        return print_json(tariff, &price, error);
    print_text(tariff, &price);
    return TG_OK;
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    const char *path = cli_option(call, "--gtfs");
    const char *texts[CLI_OPTIONS_MAX];
    size_t count = cli_option_values(call, "--leg", texts);
    struct tg_feed_notes notes = { 0 };
    struct tg_tariff tariff;
    enum tg_status status;

    if (!path || count == 0)
        return cli_misuse(call, error, "fare needs --gtfs and at least one --leg");
    if (count > TG_LEGS_MAX)
        return cli_misuse(call, error, "a journey has at most %d legs", TG_LEGS_MAX);
    if (tg_feed_load(path, &tariff, &notes, error) != TG_OK)
        return error->status;
    cli_feed_notes(&notes);
    status = quote(call, &tariff, texts, count, error);
    tg_tariff_close(&tariff);
    return status;
}

static const struct cli_option options[] = {
    { "--gtfs", "FEED", "A GTFS feed: a folder or a zip", false },
    { "--leg", "LEG", "ROUTE,FROM,TO,TIME[,ARRIVAL]; one for each leg", true },
    { "--rider", "ID", "A rider category; default the feed's", false },
    { "--media", "ID", "A fare medium; default the feed's transit card", false },
    { 0 },
};

const struct cli_command cli_fare = {
    .name = "fare",
    .usage = "--gtfs FEED --leg LEG... [--rider ID] [--media ID]",
    .options = options,
    .lacks = { "--card" },
    .summary = "Price a journey under a GTFS feed, and show the rules used",
    .details = "Needs no site. A time without an offset is in the feed's zone. Leave ROUTE,\n"
               "FROM or TO empty where a gate would not know it. Exits 1 if there is no fare.\n",
    .examples = "tapgate fare --gtfs feed.zip --leg red,central,airport,2026-01-05T08:00\n"
                "tapgate fare --gtfs feed --leg 2,A,B,2026-01-05T08:00 --rider YOUTH\n",
    .run = run,
};
