#include "tests/support/timed_taps.h"

#include "txnlog/trace.h"

static int64_t now_us;

static int64_t stopwatch(void)
{
    return now_us;
}

static void add_exchange(struct tg_trace *trace, uint32_t start_us, uint32_t end_us, uint8_t party,
                         const char *command, const char *answer)
{
    struct tg_command sent = tg_command_of_bytes(NULL, hex("%s", command));
    struct tg_answer received = { 0 };

    assert_true(!answer || tg_answer_parse(hex("%s", answer), &received));
    now_us = end_us;
    tg_trace_add_exchange(trace, TG_EVENT_EXCHANGE, start_us, party, &sent,
                          answer ? TG_OK : TG_ERR_GONE, &received);
}

static void commit(struct tg_journal *journal, const struct tg_entry *entry, struct tg_trace *trace)
{
    struct tg_rule_set rules = { .text = tg_span_of_text(STORY_RULES) };
    struct tg_commit commit = { entry, 1, tg_trace_take(trace), &rules };
    struct tg_error error;

    tg_sha256(&rules.text, 1, rules.hash);
    assert_ok(tg_journal_append(journal, &commit, &error), &error);
}

void timed_tap_add(struct tg_journal *journal, struct tg_entry entry, uint32_t unit_us)
{
    static struct tg_trace trace;

    now_us = 0;
    tg_trace_start(&trace, stopwatch);
    add_exchange(&trace, 0, 7 * unit_us, TG_PARTY_CARD, "00A40000024000", "6A82");
    add_exchange(&trace, 7 * unit_us, 14 * unit_us, 0, "002000010431323334", "9000");
    entry.step = TG_STEP_INTENT;
    commit(journal, &entry, &trace);
    now_us = (int64_t)unit_us * 16;
    tg_trace_add(&trace, TG_EVENT_SYNC, 14 * unit_us, TG_NO_BYTES);
    add_exchange(&trace, 16 * unit_us, 20 * unit_us, TG_PARTY_CARD, "0084000002", "3B119000");
    add_exchange(&trace, 21 * unit_us, 28 * unit_us, TG_PARTY_CARD, "00B0000004", NULL);
    entry.step = TG_STEP_OUTCOME;
    commit(journal, &entry, &trace);
}

struct tg_journal *timed_site_open(void)
{
    write_text("terminal.ini", "[terminal]\nid = 7\ncurrency = INR\ntimezone = Asia/Kolkata\n");
    return story_open("journal.db", TG_JOURNAL_WRITE);
}
