#include "tests/support/journal_story.h"

#include <sqlite3.h>
#include <stdio.h>

enum {
    VALUE_SIZE = 512,
};

struct tg_journal *story_open(const char *path, enum tg_journal_mode mode)
{
    struct tg_journal *journal;
    struct tg_error error;

    assert_ok(tg_journal_open(path, mode, &journal, &error), &error);
    return journal;
}

struct tg_entry story_entry(int64_t seq, enum tg_outcome outcome)
{
    return (struct tg_entry){
        .seq = seq,
        .step = outcome == TG_IN_DOUBT ? TG_STEP_INTENT : TG_STEP_OUTCOME,
        .at = { .time = { 1767580200000, 19800 }, .boot = 77, .uptime_ms = 1000 },
        .terminal = 1,
        .stop = "Majestic",
        .outcome = outcome,
        .reason = outcome == TG_DECLINED ? TG_REASON_FUNDS : TG_REASON_NONE,
        .scheme = "cmc",
        .card = "A",
        .currency = "INR",
        .asked = -150,
        .amount = outcome == TG_DECLINED ? 0 : -150,
        .opening = 1000,
        .balance = outcome == TG_APPROVED ? 850 : TG_NO_BALANCE,
        .evidence = "proof",
        .evidence_size = 5,
    };
}

enum tg_status story_append(struct tg_journal *journal, const struct tg_entry *entries,
                            size_t count, struct tg_error *error)
{
    struct tg_rule_set rules = { .text = tg_span_of_text(STORY_RULES) };
    struct tg_span trace = tg_span_of_text(tg_step_name(entries[0].step));

    tg_sha256(&rules.text, 1, rules.hash);
    return tg_journal_append(journal, &(struct tg_commit){ entries, count, trace, &rules }, error);
}

void story_add(struct tg_journal *journal, struct tg_entry entry)
{
    struct tg_error error;

    assert_ok(story_append(journal, &entry, 1, &error), &error);
}

void story_write(const char *path)
{
    struct tg_journal *journal = story_open(path, TG_JOURNAL_WRITE);
    struct tg_entry settling[] = { story_entry(3, TG_DECLINED), story_entry(2, TG_APPROVED) };
    struct tg_entry entry = story_entry(2, TG_IN_DOUBT);
    struct tg_error error;

    story_add(journal, story_entry(1, TG_IN_DOUBT));
    story_add(journal, story_entry(1, TG_APPROVED));
    story_add(journal, entry);
    entry.step = TG_STEP_OUTCOME;
    story_add(journal, entry);
    settling[1].step = TG_STEP_SETTLEMENT;
    settling[1].owed = 150;
    assert_ok(story_append(journal, settling, 2, &error), &error);
    entry = story_entry(4, TG_IN_DOUBT);
    entry.card[0] = 'B';
    story_add(journal, entry);
    for (int i = 0; i < 2; i++) {
        entry = story_entry(5, i ? TG_APPROVED : TG_IN_DOUBT);
        entry.kind = TG_KIND_CREDIT;
        entry.asked = entry.amount = 150;
        entry.related = entry.repays = 2;
        story_add(journal, entry);
    }
    tg_journal_close(journal);
}

static int keep_value(void *text, int count, char **values, char **names)
{
    (void)count;
    (void)names;
    snprintf(text, VALUE_SIZE, "%s", values[0] ? values[0] : "NULL");
    return 0;
}

const char *story_sql(const char *path, const char *format, ...)
{
    static char value[VALUE_SIZE];
    char sql[1024];
    va_list arguments;
    sqlite3 *db;

    va_start(arguments, format);
    vsnprintf(sql, sizeof sql, format, arguments);
    va_end(arguments);
    value[0] = '\0';
    assert_int_equal(sqlite3_open(path, &db), SQLITE_OK);
    if (sqlite3_exec(db, "PRAGMA synchronous = OFF", NULL, NULL, NULL) != SQLITE_OK ||
        sqlite3_exec(db, sql, keep_value, value, NULL) != SQLITE_OK)
        fail_msg("%s: %s", sql, sqlite3_errmsg(db));
    sqlite3_close(db);
    return value;
}

enum tg_status story_verify(const char *path, struct tg_verification *result,
                            struct tg_error *error)
{
    struct tg_journal *journal = story_open(path, TG_JOURNAL_READ);
    enum tg_status status = tg_journal_verify(journal, result, error);

    tg_journal_close(journal);
    return status;
}
