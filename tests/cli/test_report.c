/* The report, and the waterfall that it shares with log show. */
#include <string.h>
#include <unistd.h>

#include "cli/report/html.h"
#include "cli/report/page.h"
#include "tests/support/program.h"
#include "tests/support/timed_taps.h"

#define MONDAY INT64_C(1767571200) /* 2026-01-05 */

static const char *page_of(const char *filter)
{
    unlink("r.html");
    assert_done(tapgate("report --out r.html %s", filter));
    return read_text("r.html");
}

static size_t count_of(const char *text, const char *part)
{
    size_t count = 0;

    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

static struct tg_entry approved(int64_t seq, enum tg_kind kind, int64_t amount, const char *unit)
{
    struct tg_entry entry = story_entry(seq, TG_APPROVED);

    entry.kind = kind;
    entry.amount = amount;
    memcpy(entry.currency, unit, sizeof entry.currency);
    return entry;
}

TEST(revenue_is_charges_less_returns_and_units_stay_apart)
{
    struct tg_journal *journal = timed_site_open();
    struct tg_entry owed = approved(7, TG_KIND_TAP, -200, "INR");
    struct tg_entry refund = approved(8, TG_KIND_CREDIT, 200, "INR");

    owed.owed = 200;
    owed.autoload = 500;
    refund.repays = 7;
    timed_tap_add(journal, approved(1, TG_KIND_CREDIT, 900000, "INR"), 0);
    timed_tap_add(journal, approved(2, TG_KIND_TAP, -123456, "INR"), 0);
    timed_tap_add(journal, approved(3, TG_KIND_CANCEL, 56, "INR"), 0);
    timed_tap_add(journal, approved(4, TG_KIND_DEBIT, -30, TG_POINTS), 0);
    timed_tap_add(journal, approved(5, TG_KIND_TAP, -170, "JPY"), 0);
    timed_tap_add(journal, story_entry(6, TG_DECLINED), 0);
    timed_tap_add(journal, owed, 0);
    assert_contains(page_of(""), "<dt>Refunds owed</dt><dd>1<small>\n2.00 INR");
    timed_tap_add(journal, refund, 0);
    timed_tap_add(journal, story_entry(9, TG_IN_DOUBT), 0);
    tg_journal_close(journal);
    const char *page = page_of("");

    assert_int_equal(count_of(page, "<dt>Revenue"), 2);
    assert_contains(page, "<dd>1,234.00 INR");
    assert_contains(page, "<dd>170 JPY");
    assert_contains(
        page, ">1,236.56\n<td class='n'>2.56\n<td class='n'>1,234.00\n<td class='n'>9,005.00\n");
    assert_contains(page, "<title>From 08:00: 1,234.00 INR<");
    assert_contains(page, "<title>From 08:00: 30 points<");
    assert_contains(page, "<dt>Taps</dt><dd>6<small>4 approved");
    assert_contains(page, "not enough funds<td><code>funds</code><td class='n'>1<");
    assert_contains(page, "<dt>Open doubts</dt><dd>1<small>\n1.50 INR");
    assert_contains(page, "Nothing is owed.");
    assert_contains(page, "No tap here was timed");
    assert_null(strstr(page, " ms"));
    assert_contains(page_of("2-5 --outcome approved"),
                    "Terminal 7, only seq 2-5, outcome approved</p>\n<p>4 transactions");
    assert_contains(page_of("--from 2030-01-01"), "There are no transactions");
}

TEST(lists_are_capped_with_whole_totals_and_text_stays_text)
{
    struct tg_journal *journal = timed_site_open();

    for (uint32_t seq = 1; seq <= 25; seq++) {
        struct tg_entry entry = story_entry(seq, TG_IN_DOUBT);

        strcpy(entry.stop, "<script>'&\"\xFF");
        strcpy(entry.scheme, "<img>");
        strcpy(entry.card, "98765<u>");
        strcpy(entry.currency, "<q>");
        strcpy(entry.basis, "<script>");
        timed_tap_add(journal, entry, (seq * 7 % 25 + 1) * 100);
    }
    tg_journal_close(journal);
    const char *page = page_of("");
    const char *const unwanted[] = { "<script", "<img", "<u>",  "<q>", "\xFF",
                                     "98765",   "href", "src=", "url(" };

    assert_contains(page, "25 transactions, with\n3,750 &#60;q&#62;");
    assert_int_equal(count_of(page, "<tr><td>#"), REPORT_LISTED_MAX);
    assert_contains(page, "&#60;script&#62;&#39;&#38;&#34;?");
    for (size_t i = 0; i < TG_COUNT(unwanted); i++)
        assert_null(strstr(page, unwanted[i]));
    assert_contains(page, "<dt>Median</dt><dd>36.4 ms");
    assert_contains(page, "<title>50 to 63 ms: 5 in all<");
    assert_int_equal(count_of(page, "<h3>"), REPORT_SLOWEST_MAX);
    assert_contains(page, "slowest taps</h2>\n<h3>#7 took 70.0 ms");
    assert_contains(page, "<rect class='SAM' x='475' y='41' width='145'");
}

TEST(a_report_overwrites_nothing_and_leaves_no_part)
{
    struct tg_journal *journal = timed_site_open();

    timed_tap_add(journal, story_entry(1, TG_APPROVED), 0);
    tg_journal_close(journal);
    write_text("r.html", "mine");
    assert_contains(assert_exit(tapgate("report --out r.html"), 2).err, "already exists");
    assert_string_equal(read_text("r.html"), "mine");
    assert_contains(assert_exit(tapgate("report"), 2).err, "--out");
    story_sql("journal.db", "UPDATE records SET amount = -9223372036854775807");
    assert_contains(assert_exit(tapgate("report --out new.html"), 1).err, "log verify");
    assert_int_equal(access("new.html", F_OK), -1);
}

TEST(periods_lengthen_without_losing_a_tap)
{
    static struct report_periods periods;
    const struct report_figures one = { .taps[TG_APPROVED] = 1 };
    int64_t taps = 0;

    for (int64_t hour = REPORT_PERIODS_MAX - 1; hour >= 0; hour--)
        report_periods_add(&periods, MONDAY + hour * REPORT_HOUR, &one);
    assert_string_equal(report_period_name(&periods), "hour");
    report_periods_add(&periods, MONDAY + INT64_C(200) * TG_DAY, &one);
    assert_string_equal(report_period_name(&periods), "week");
    assert_int_equal(report_period_start(&periods, 0), MONDAY);
    assert_int_equal(periods.figures[0].taps[TG_APPROVED], REPORT_PERIODS_MAX);
    report_periods_add(&periods, INT64_MIN, &one);
    report_periods_add(&periods, INT64_MAX, &one);
    for (size_t i = 0; i < periods.count; i++)
        taps += periods.figures[i].taps[TG_APPROVED];
    assert_int_equal(taps, REPORT_PERIODS_MAX + 3);
}

TEST(percentiles_keep_three_digits)
{
    static struct report_spread spread;

    for (int64_t ms = 1; ms <= 200; ms++)
        report_spread_add(&spread, ms * 1000 + 9);
    assert_int_equal(report_spread_percentile(&spread, 0), 1000);
    assert_int_equal(report_spread_percentile(&spread, 50), 100000);
    assert_int_equal(report_spread_percentile(&spread, 99), 198000);
    report_spread_add(&spread, INT64_C(2) * UINT32_MAX);
    assert_string_equal(html_duration(report_spread_percentile(&spread, 100)).text, "8,580,000 ms");
}

TEST(the_fullest_page_is_far_below_two_megabytes)
{
    static const char units[][TG_CURRENCY_SIZE] = { "INR", "USD", "EUR", "JPY", "CNY",
                                                    "GBP", "KWD", "PTS", "CHF" };
    static struct report_tally tally;
    static uint8_t bytes[TG_TRACE_MAX];
    struct tg_writer trace = TG_WRITER(bytes);
    struct tg_error error;

    while (!trace.spoiled)
        tg_put_span(&trace, hex("07 00000001 00000001 0000"));
    for (int64_t i = 0; i < INT64_C(32) * REPORT_PERIODS_MAX; i++) {
        struct tg_entry entry = approved(i + 1, TG_KIND_TAP, -TG_MONEY_MAX, units[i / 4 % 8]);

        entry.at.time.ms += i / 32 * REPORT_HOUR * 1000;
        entry.outcome = (enum tg_outcome)(i % 4 % REPORT_OUTCOMES);
        entry.owed = 1;
        memset(entry.stop, '"', sizeof entry.stop - 1);
        assert_ok(
            report_tally_add(&tally, &entry, i < 9 ? tg_written(&trace) : TG_NO_BYTES, &error),
            &error);
    }
    FILE *out = fopen("r.html", "we");

    assert_non_null(out);
    report_write(out, &tally, "");
    assert_in_range(ftell(out), 100000, 1000000);
    fclose(out);
    struct tg_entry ninth = approved(1, TG_KIND_TAP, -1, units[8]);

    assert_int_equal(report_tally_add(&tally, &ninth, TG_NO_BYTES, &error), TG_ERR_INPUT);
}

TEST(log_show_draws_the_waterfall_to_scale)
{
    struct tg_journal *journal = timed_site_open();

    timed_tap_add(journal, story_entry(1, TG_IN_DOUBT), 1000);
    timed_tap_add(journal, story_entry(2, TG_IN_DOUBT), 0);
    tg_journal_close(journal);
    assert_contains(
        assert_done(tapgate("log show 1")).out,
        "  card    Select                       |#######                     |     7.000\n"
        "  SAM     Verify                       |       =======              |     7.000\n"
        "  journal sync of the intent           |              ~~            |     2.000\n"
        "  card    Get Challenge                |                ####        |     4.000\n"
        "  card    Read Binary                  |                     xxxxxxx|     7.000\n"
        "  In all: card 18.000, SAM 7.000, journal 2.000, other 1.000\n");
    assert_contains(assert_done(tapgate("log show 2")).out, "Waterfall: none");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(revenue_is_charges_less_returns_and_units_stay_apart),
        scratch_test(lists_are_capped_with_whole_totals_and_text_stays_text),
        scratch_test(a_report_overwrites_nothing_and_leaves_no_part),
        cmocka_unit_test(periods_lengthen_without_losing_a_tap),
        cmocka_unit_test(percentiles_keep_three_digits),
        scratch_test(the_fullest_page_is_far_below_two_megabytes),
        scratch_test(log_show_draws_the_waterfall_to_scale),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
