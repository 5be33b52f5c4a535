#include "cli/commands/log_filter.h"

#include <stdio.h>
#include <string.h>

#include "cli/options.h"
#include "txnlog/deny.h"

static enum tg_status read_range(const char *text, struct tg_filter *filter, struct tg_error *error)
{
    size_t length = text[0] ? 1 + strcspn(text + 1, "-") : 0;
    char first[32];

    snprintf(first, sizeof first, "%.*s", (int)length, text);
    if (cli_number_parse("SEQ", first, 1, INT64_MAX, &filter->first_seq, error) != TG_OK)
        return error->status;
    return cli_number_parse("the end of the range", text[length] ? text + length + 1 : first,
                            filter->first_seq, INT64_MAX, &filter->last_seq, error);
}

/* `days` are added to a date that has no time. */
static enum tg_status read_bound(const struct cli_call *call, const char *option, int64_t days,
                                 int64_t *ms, struct tg_error *error)
{
    const char *text = cli_option(call, option);
    const struct tg_zone *zone = &tg_site_config(call->site)->zone;
    struct tg_error ignored;
    struct tg_time time;
    int64_t day;

    if (!text)
        return TG_OK;
    if (tg_time_parse(text, zone, &time, error) != TG_OK)
        return tg_error_locate(error, "%s", option);
    if (tg_day_parse(text, &day, &ignored) == TG_OK)
        time = tg_zone_time_of_wall(zone, (day + days) * TG_DAY);
    *ms = time.ms;
    return TG_OK;
}

static enum tg_status read_outcomes(const struct cli_call *call, struct tg_filter *filter,
                                    struct tg_error *error)
{
    const char *const names[] = {
        [TG_APPROVED] = tg_outcome_name(TG_APPROVED),
        [TG_DECLINED] = tg_outcome_name(TG_DECLINED),
        [TG_IN_DOUBT] = tg_outcome_name(TG_IN_DOUBT),
    };
    const char *values[CLI_OPTIONS_MAX];
    size_t count = cli_option_values(call, "--outcome", values);
    size_t outcome = 0;

    for (size_t i = 0; i < count; i++) {
        if (cli_choice_parse("--outcome", values[i], names, TG_COUNT(names), &outcome, error) !=
            TG_OK)
            return error->status;
        filter->outcomes |= 1U << outcome;
    }
    return TG_OK;
}

enum tg_status cli_filter_read(const struct cli_call *call, struct tg_filter *filter,
                               struct tg_error *error)
{
    *filter = (struct tg_filter){ .owed = cli_option(call, "--owed") != NULL };
    if (call->card && tg_deny_spell(call->card, filter->number, error) != TG_OK)
        return tg_error_advise(error,
                               "here --card takes a card's number, as tapgate read shows it");
    if (read_bound(call, "--from", 0, &filter->from_ms, error) != TG_OK ||
        read_bound(call, "--until", 1, &filter->before_ms, error) != TG_OK ||
        read_outcomes(call, filter, error) != TG_OK)
        return error->status;
    if (filter->before_ms != 0 && filter->before_ms <= filter->from_ms)
        return cli_misuse(call, error, "--until must be later than --from");
    return call->argument_count > 0 ? read_range(call->arguments[0], filter, error) : TG_OK;
}
