#include "txnlog/export.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* A spreadsheet shows a longer number with an exponent, and from 16 digits on it rounds it. */
#define PLAIN_DIGITS_MAX 11

const char tg_export_csv_header[] = "seq,time,kind,outcome,reason,scheme,card,amount,balance,"
                                    "currency,autoload,asked,owed,related,terminal,stop,route";

const char tg_export_tides_header[] =
    "transaction_id,service_date,event_timestamp,location_ping_id,amount,currency_type,fare_action,"
    "trip_id_performed,trip_id_scheduled,pattern_id,trip_stop_sequence,scheduled_stop_sequence,"
    "vehicle_id,device_id,fare_id,stop_id,num_riders,fare_media_id,rider_category,fare_product,"
    "fare_period,fare_capped,token_id,balance";

static void start(struct tg_export_line *line)
{
    line->out = TG_WRITER(line->text);
}

/* Each cell ends in a comma, and the last of those makes way for the NUL. */
static void finish(struct tg_export_line *line)
{
    line->text[line->out.size - 1] = '\0';
}

/* For what tapgate words itself. */
TG_PRINTF(2) static void put_cell(struct tg_export_line *line, const char *format, ...)
{
    char text[TG_PLACE_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    tg_put_span(&line->out, tg_span_of_text(text));
    tg_put_u8(&line->out, ',');
}

static void put_empty(struct tg_export_line *line, size_t cells)
{
    tg_put_fill(&line->out, ',', cells);
}

/* An apostrophe of the text's own gets another, so that dropping one always restores the text. */
static bool could_run(const char *text)
{
    char first = text[strspn(text, " \t\r\n")];

    return text[0] == '\'' || (first && strchr("=+-@", first));
}

static bool is_fragile_number(const char *text)
{
    size_t digits = strspn(text, "0123456789");

    return !text[digits] && (digits > PLAIN_DIGITS_MAX || (digits > 1 && text[0] == '0'));
}

static void put_text(struct tg_export_line *line, const char *text)
{
    bool fragile = is_fragile_number(text);
    bool quoted = strpbrk(text, ",;\"\r\n") != NULL;

    line->at_risk = line->at_risk || (fragile && !line->marks_numbers);
    tg_put_fill(&line->out, '"', quoted);
    tg_put_fill(&line->out, '\'', could_run(text) || (fragile && line->marks_numbers));
    for (; *text; text++)
        tg_put_fill(&line->out, (uint8_t)*text, *text == '"' ? 2 : 1);
    tg_put_fill(&line->out, '"', quoted);
    tg_put_u8(&line->out, ',');
}

static void put_money(struct tg_export_line *line, const struct tg_entry *entry, int64_t amount)
{
    char text[TG_MONEY_TEXT_SIZE];

    put_cell(line, "%s",
             amount == TG_NO_BALANCE ? "" : tg_money_text(amount, entry->currency, text));
}

void tg_export_csv(struct tg_export_line *line, const struct tg_entry *entry)
{
    char time[TG_TIME_TEXT_SIZE];

    start(line);
    put_cell(line, "%" PRId64, entry->seq);
    put_cell(line, "%s", tg_time_format(entry->at.time, time));
    put_text(line, tg_kind_name(entry->kind));
    put_text(line, tg_outcome_name(entry->outcome));
    put_text(line, tg_reason_name(entry->reason));
    put_text(line, entry->scheme);
    put_text(line, entry->card);
    put_money(line, entry, entry->amount);
    put_money(line, entry, entry->balance);
    put_text(line, entry->currency);
    put_money(line, entry, entry->autoload);
    put_money(line, entry, entry->asked);
    put_money(line, entry, entry->owed);
    if (entry->related != 0)
        put_cell(line, "%" PRId64, entry->related);
    else
        put_empty(line, 1);
    put_cell(line, "%" PRId64, entry->terminal);
    put_text(line, entry->stop);
    put_text(line, entry->route);
    finish(line);
}

/* One line of TIDES. */
struct event {
    const char *action; /* NULL if TIDES has none for it */
    const char *suffix; /* of its id */
    int64_t amount;
    int64_t balance;
    bool admits;
};

static const char *action_of_tap(const struct tg_entry *entry)
{
    bool transfers = strcmp(entry->basis, "transfer") == 0;

    if (strcmp(entry->mode, "exit") == 0)
        return transfers ? "Transfer exit" : "Exit";
    return transfers ? "Transfer entrance" : "Enter";
}

/* Fares and top-ups count upwards, and whatever gives a fare back counts downwards. */
static struct event event_of(const struct tg_entry *entry)
{
    static const char *const actions[] = {
        [TG_KIND_TAP] = NULL,      [TG_KIND_DEBIT] = "Purchase", [TG_KIND_CREDIT] = "Add",
        [TG_KIND_CANCEL] = "Void", [TG_KIND_UPDATE] = NULL,      [TG_KIND_VERIFY] = NULL,
    };
    int64_t paid = entry->amount == INT64_MIN ? INT64_MAX : -entry->amount;
    struct event event = { actions[entry->kind], "", paid, entry->balance, false };

    if (entry->kind == TG_KIND_TAP) {
        event.action = action_of_tap(entry);
        /* A torn tap opened no gate. Its rider is counted with the recovery. */
        event.admits = entry->step == TG_STEP_OUTCOME;
    } else if (entry->kind == TG_KIND_CREDIT && entry->repays != 0) {
        event.action = "Adjust";
    } else if (entry->kind == TG_KIND_CREDIT) {
        event.amount = -paid;
    }
    return event;
}

bool tg_export_tides(struct tg_export_line *line, const struct tg_entry *entry, size_t index)
{
    const struct event events[] = {
        { "Add", "-autoload", entry->autoload, TG_NO_BALANCE, false },
        event_of(entry),
    };
    char time[TG_TIME_TEXT_SIZE];

    index += entry->autoload == 0;
    /* Whoever sums a column of TIDES takes it for money. */
    if (tg_unit_is_points(entry->currency))
        return false;
    if (entry->outcome != TG_APPROVED || index >= TG_COUNT(events) || !events[index].action)
        return false;
    const struct event *event = &events[index];

    start(line);
    /* The letter keeps a spreadsheet from taking 1-2 for a date. */
    put_cell(line, "T%" PRId64 "-%" PRId64 "%s", entry->terminal, entry->seq, event->suffix);
    put_cell(line, "%s", tg_day_format(tg_time_day(entry->at.time), time));
    put_cell(line, "%s", tg_time_format(entry->at.time, time));
    put_empty(line, 1);
    put_money(line, entry, event->amount);
    put_text(line, entry->currency);
    put_text(line, event->action);
    put_empty(line, 6);
    put_cell(line, "%" PRId64, entry->terminal);
    put_empty(line, 1);
    put_text(line, entry->stop);
    put_cell(line, "%d", event->admits);
    put_text(line, "Smart card or ticket");
    put_text(line, entry->rider);
    put_empty(line, 2);
    put_text(line, event != events && strcmp(entry->basis, "cap") == 0 ? "true" : "false");
    put_text(line, entry->card);
    put_money(line, entry, event->balance);
    finish(line);
    return true;
}
