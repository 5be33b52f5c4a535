#include "cli/report/page.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/report/html.h"
#include "cli/transaction.h"
#include "cli/version.h"

#define CARD_DIGITS_SHOWN 4

static const char *const head[] = {
    "<!DOCTYPE html>",
    "<html lang='en'><head><meta charset='utf-8'>",
    "<meta name='viewport' content='width=device-width,initial-scale=1'>",
    "<meta http-equiv='Content-Security-Policy'",
    " content=\"default-src 'none'; style-src 'unsafe-inline'\">",
    "<title>tapgate report</title><style>",
    "*{box-sizing:border-box;print-color-adjust:exact;-webkit-print-color-adjust:exact}",
    "body{max-width:1090px;margin:auto;padding:28px 20px;background:#f3f5f8;color:#17212e;",
    " font:15px/1.45 system-ui,sans-serif;font-variant-numeric:tabular-nums}",
    "h1{margin:0;font-size:28px} h2{margin:0 0 10px;font-size:19px}",
    "h3{margin:22px 0 0;padding-top:14px;border-top:1px solid #e1e6ed;font-size:16px}",
    "p,dt,small,th,figcaption{color:#566273;font-weight:400} p{margin:6px 0}",
    "small{font-size:13px} h3 small{margin-left:10px} dd small{display:block}",
    "section,header div{background:#fff;border:1px solid #dde2ea;border-radius:10px}",
    "section{margin:16px 0;padding:20px 24px;overflow-x:auto} header div{padding:14px 18px}",
    "dl{display:flex;flex-wrap:wrap;gap:16px;margin:16px 0} dl div{flex:1 1 auto}",
    "dt{font-size:13px} dd{margin:0;font-size:24px;font-weight:600}",
    "figure{margin:12px 0 0;min-width:440px;break-inside:avoid}",
    ".half{display:inline-block;width:49.5%} figcaption{font-size:13px;margin-bottom:6px}",
    "figcaption b{color:#17212e;font-size:14px} figcaption>*{margin-right:12px}",
    "i{display:inline-block;width:10px;height:10px;margin-right:5px;border-radius:2px}",
    "svg{display:block;width:100%} path{stroke:#e1e6ed} text{font-size:12px;fill:#566273}",
    ".ink{fill:#17212e} .mid{text-anchor:middle} .end{text-anchor:end}",
    "rect{fill:var(--c)} i{background:var(--c)} td i{margin:0;min-width:2px}",
    ".approved,.card{--c:#2f6fbd} .declined{--c:#d9622b} .doubt{--c:#3b2a5a}",
    ".money,.SAM{--c:#2a9d8f} .journal{--c:#e0a526}",
    "table{width:100%;border-collapse:collapse;font-size:14px} th{font-size:13px}",
    "th,td{padding:6px 20px 6px 0;text-align:left;border-bottom:1px solid #e9edf2}",
    ".n{text-align:right;white-space:nowrap} .bar{width:35%} code{font-size:13px}",
    "</style></head><body>",
};

static double percent_of(int64_t part, int64_t whole)
{
    return whole > 0 ? 100 * (double)part / (double)whole : 0;
}

/* One amount for each unit that has any, since units do not add up. */
static void write_sums(FILE *out, const struct report_tally *tally, enum report_sum sum)
{
    const char *joint = "";

    for (size_t u = 0; u < tally->unit_count; u++) {
        const struct report_unit *unit = &tally->units[u];

        if (unit->sums[sum] == 0)
            continue;
        cli_say_to(out, "%s%s", joint, html_amount(unit->sums[sum], unit->code).text);
        joint = "and ";
    }
    if (!joint[0])
        cli_say_to(out, "no money");
}

static void write_open_total(FILE *out, const struct report_tally *tally, const char *name,
                             int64_t count, enum report_sum sum)
{
    cli_say_to(out, "<div><dt>%s</dt><dd>%s<small>", name, html_number(count, 0).text);
    if (count > 0)
        write_sums(out, tally, sum);
    cli_say_to(out, "</small></dd></div>");
}

static void write_headlines(FILE *out, const struct report_tally *tally)
{
    const int64_t *taps = tally->total.taps;

    cli_say_to(out, "<dl>");
    for (size_t u = 0; u < tally->unit_count; u++)
        if (!tg_unit_is_points(tally->units[u].code))
            cli_say_to(out,
                       "<div><dt>Revenue</dt><dd>%s<small>charged less returned</small></dd></div>",
                       html_amount(tally->total.revenue[u], tally->units[u].code).text);
    cli_say_to(out, "<div><dt>Taps</dt><dd>%s<small>%s approved</small></dd></div>",
               html_number(tally->taps, 0).text, html_number(taps[TG_APPROVED], 0).text);
    cli_say_to(out, "<div><dt>Refused</dt><dd>%s<small>%.1f%% of taps</small></dd></div>",
               html_number(taps[TG_DECLINED], 0).text, percent_of(taps[TG_DECLINED], tally->taps));
    write_open_total(out, tally, "Open doubts", tally->doubts.count, REPORT_DOUBTED);
    write_open_total(out, tally, "Refunds owed", tally->owed.count, REPORT_OWED);
    cli_say_to(out, "</dl>");
}

static void write_money(FILE *out, const struct report_tally *tally)
{
    cli_say_to(out, "<section><h2>Totals</h2><table><tr><th>Unit<th class='n'>Charged"
                    "<th class='n'>Cancelled or refunded<th class='n'>Net"
                    "<th class='n'>Loaded onto cards");
    for (size_t u = 0; u < tally->unit_count; u++) {
        const struct report_unit *unit = &tally->units[u];
        const int64_t cells[] = { unit->sums[REPORT_CHARGED], unit->sums[REPORT_RETURNED],
                                  tally->total.revenue[u], unit->sums[REPORT_LOADED] };

        cli_say_to(out, "<tr><td>%s",
                   tg_unit_is_points(unit->code) ? "Points" : html_text(unit->code).text);
        for (size_t i = 0; i < TG_COUNT(cells); i++)
            cli_say_to(out, "<td class='n'>%s",
                       html_number(cells[i], html_decimals(unit->code)).text);
    }
    cli_say_to(out, "</table></section>");
}

static void write_refusals(FILE *out, const struct report_tally *tally)
{
    int64_t refused = tally->total.taps[TG_DECLINED];
    int64_t left[REPORT_REASONS_MAX];

    cli_say_to(out, "<section><h2>Refusals by reason</h2>");
    if (refused == 0) {
        cli_say_to(out, "<p>No tap was refused.</p></section>");
        return;
    }
    memcpy(left, tally->refusals, sizeof left);
    cli_say_to(out, "<table><tr><th>Reason<th>In the journal<th class='n'>Taps<th class='n'>Share"
                    "<th class='bar'>");
    for (;;) {
        size_t most = 0;

        for (size_t i = 0; i < TG_COUNT(left); i++)
            most = left[i] > left[most] ? i : most;
        if (left[most] == 0)
            break;
        double share = percent_of(left[most], refused);

        cli_say_to(out,
                   "<tr><td>%s<td><code>%s</code><td class='n'>%s<td class='n'>%.1f%%"
                   "<td><i class='declined' style='width:%.1f%%'></i>",
                   html_text(cli_reason_cause((enum tg_reason)most)).text,
                   tg_reason_name((enum tg_reason)most), html_number(left[most], 0).text, share,
                   share);
        left[most] = 0;
    }
    cli_say_to(out, "</table></section>");
}

static void write_row(FILE *out, const struct tg_entry *entry, int64_t amount)
{
    size_t length = strlen(entry->card);
    const char *ending =
        entry->card + (length > CARD_DIGITS_SHOWN ? length - CARD_DIGITS_SHOWN : 0);

    cli_say_to(out, "<tr><td>#%" PRId64 "<td>%s<td>%s<td>%s &hellip;%s<td>%s<td class='n'>%s",
               entry->seq, html_wall(tg_time_wall(entry->at.time)).text, tg_kind_name(entry->kind),
               html_text(entry->scheme).text, html_text(ending).text,
               entry->stop[0] ? html_text(entry->stop).text : "&ndash;",
               html_amount(amount, entry->currency).text);
}

struct open_business {
    const char *title, *none, *meaning, *option;
    enum report_sum sum;
};

static const struct open_business doubts = {
    "Open doubts",
    "Nothing is in doubt.",
    "that may have moved. A doubt is settled when its card returns with proof.",
    "--outcome in_doubt",
    REPORT_DOUBTED,
};

static const struct open_business refunds = {
    "Refunds owed",
    "Nothing is owed.",
    "due to holders. <code>tapgate credit --refund SEQ</code> repays one.",
    "--owed",
    REPORT_OWED,
};

static void write_list(FILE *out, const struct report_tally *tally,
                       const struct open_business *business, const struct report_list *list)
{
    cli_say_to(out, "<section><h2>%s</h2>", business->title);
    if (list->count == 0) {
        cli_say_to(out, "<p>%s</p></section>", business->none);
        return;
    }
    cli_say_to(out, "<p>%s transaction%s, with", html_number(list->count, 0).text,
               cli_plural(list->count));
    write_sums(out, tally, business->sum);
    cli_say_to(out, "%s</p><table><tr><th>Seq<th>Time<th>Kind<th>Card<th>Stop<th class='n'>Amount",
               business->meaning);
    for (int64_t i = 0; i < list->count && i < REPORT_LISTED_MAX; i++) {
        const struct tg_entry *entry = &list->entries[i];

        write_row(out, entry, business->sum == REPORT_OWED ? entry->owed : llabs(entry->amount));
    }
    cli_say_to(out, "</table>");
    if (list->count > REPORT_LISTED_MAX)
        cli_say_to(out, "<p>These are the oldest %d; <code>tapgate log list %s</code> has all.</p>",
                   REPORT_LISTED_MAX, business->option);
    cli_say_to(out, "</section>");
}

static void write_body(FILE *out, const struct report_tally *tally)
{
    cli_say_to(out, "<p>%s transaction%s from %s to %s, by the site's clock</p>",
               html_number(tally->transactions, 0).text, cli_plural(tally->transactions),
               html_wall(tg_time_wall(tally->earliest)).text,
               html_wall(tg_time_wall(tally->latest)).text);
    write_headlines(out, tally);
    cli_say_to(out, "</header>");
    report_write_activity(out, tally);
    if (tally->unit_count > 0)
        write_money(out, tally);
    write_refusals(out, tally);
    write_list(out, tally, &doubts, &tally->doubts);
    write_list(out, tally, &refunds, &tally->owed);
    report_write_times(out, tally);
}

void report_write(FILE *out, const struct report_tally *tally, const char *scope)
{
    for (size_t i = 0; i < TG_COUNT(head); i++)
        cli_say_to(out, "%s", head[i]);
    cli_say_to(out, "<header><h1>Fare report</h1><p>%s</p>", html_text(scope).text);
    if (tally->transactions > 0)
        write_body(out, tally);
    else
        cli_say_to(out, "</header><section><p>There are no transactions to report.</p></section>");
    cli_say_to(out, "<footer><small>Made by tapgate " TG_VERSION " from what the journal holds, "
                    "without what was pruned. <code>tapgate log verify</code> checks the journal "
                    "itself.</small></footer></body></html>");
}
