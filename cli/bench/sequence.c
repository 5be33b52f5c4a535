#include "cli/bench/sequence.h"

#include "cli/timeline.h"
#include "cli/transaction.h"
#include "cli/wire.h"
#include "txnlog/query.h"

struct drawing {
    json_t *lines;
    size_t entries; /* drawn so far */
};

json_t *cli_bench_row(const struct tg_entry *entry)
{
    char verdict[CLI_VERDICT_SIZE];
    json_t *row = cli_transaction_json(entry);

    cli_json_set(&row, "verdict", cli_json_text(cli_transaction_verdict(entry, verdict)));
    return row;
}

static void add_line(struct drawing *drawing, const char *type, json_t *line)
{
    cli_json_set(&line, "type", json_string(type));
    cli_json_append(&drawing->lines, line);
}

/* What was written with the intent comes before the tap's outcome. */
static void draw_entries(struct drawing *drawing, const struct tg_recorded_tap *tap, bool all)
{
    for (; drawing->entries < tap->count; drawing->entries++) {
        const struct tg_entry *entry = &tap->entries[drawing->entries];

        if (!all && entry->step == TG_STEP_OUTCOME)
            return;
        add_line(drawing, tg_step_name(entry->step), cli_bench_row(entry));
    }
}

static json_t *exchange_line(const struct tg_scheme *scheme, const struct cli_happening *happening)
{
    const struct tg_traced_exchange *exchange = &happening->exchange;
    char bytes[CLI_WIRE_TEXT_SIZE];
    char sw[TG_SW_TEXT_SIZE];
    json_t *line =
        json_pack("{ss?ssssss}", "scheme", scheme ? scheme->name : NULL, "party", happening->party,
                  "name", happening->name, "command", cli_wire_command(&happening->command, bytes));

    if (exchange->status != TG_OK)
        return line;
    cli_wire_answer(&exchange->answer, exchange->secrecy, bytes);
    cli_json_set(&line, "data", json_string(bytes));
    cli_json_set(&line, "status", json_string(tg_sw_describe(exchange->answer.sw, sw)));
    cli_json_set(&line, "ok", json_boolean(exchange->answer.sw == TG_SW_OK));
    return line;
}

static enum tg_status draw_tap(void *drawing, const struct tg_recorded_tap *tap,
                               struct tg_error *error)
{
    struct cli_timeline timeline = cli_timeline_of("", tap->trace);
    struct cli_happening happening;

    while (cli_timeline_next(&timeline, &happening)) {
        if (happening.lane == CLI_LANE_JOURNAL)
            draw_entries(drawing, tap, false);
        else
            add_line(drawing, "exchange", exchange_line(timeline.scheme, &happening));
    }
    if (timeline.in.spoiled || tap->damage)
        return cli_fail_damaged(tap->seq, tap->damage, error);
    draw_entries(drawing, tap, true);
    return TG_OK;
}

enum tg_status cli_bench_draw(struct tg_journal *journal, int64_t seq, json_t **sequence,
                              struct tg_error *error)
{
    const struct tg_filter filter = { .first_seq = seq, .last_seq = seq };
    struct tg_entry entry;

    if (tg_journal_find(journal, seq, &entry, error) != TG_OK)
        return error->status;
    struct drawing drawing = { json_array(), 0 };

    if (tg_journal_taps(journal, &filter, draw_tap, &drawing, error) != TG_OK) {
        json_decref(drawing.lines);
        return error->status;
    }
    *sequence = cli_bench_row(&entry);
    cli_json_set(sequence, "lines", drawing.lines);
    return *sequence ? TG_OK : tg_fail_memory(error);
}
