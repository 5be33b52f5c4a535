/* A large deny list: importing it, against the sqlite3 shell, and then using it. */
#include <stdio.h>
#include <unistd.h>

#include "tests/cli/fixture.h"
#include "tests/support/bench.h"
#include "tests/support/journal_story.h"
#include "tests/support/many_cards.h"
#include "txnlog/deny.h"

enum {
    CARDS = 10000000,
    LOOK_UPS = 20001,
    EDITS = 21,
};

static struct tg_error error;

static void measure_import(size_t cards)
{
    char text[64];

    write_many_cards("cards.csv", cards);
    write_text("load.sql", "CREATE TABLE cards (card TEXT PRIMARY KEY) WITHOUT ROWID;\n"
                           ".import --csv --skip 1 cards.csv cards\n");
    struct bench_cost ours = bench_run("%s/tapgate deny import cards.csv", TEST_BUILD);
    struct bench_cost shell = bench_run("sqlite3 -batch -init load.sql shell.db .quit");

    snprintf(text, sizeof text, "%zu", cards);
    assert_string_equal(story_sql("deny.db", "SELECT count(*) FROM cards"), text);
    assert_string_equal(story_sql("shell.db", "SELECT count(*) FROM cards"), text);
    snprintf(text, sizeof text, "deny: import %zu cards, against sqlite3", cards);
    bench_ratio(text, ours.seconds, shell.seconds, "s", 2);
    bench_limit("deny: peak resident memory of the import", ours.megabytes, "MB", 64);
}

static void measure_use(void)
{
    static double samples[LOOK_UPS];
    char card[TG_CARD_ID_SIZE];
    struct tg_deny *list;
    bool answer;

    assert_ok(tg_deny_open("deny.db", &list, &error), &error);
    for (size_t i = 0; i < LOOK_UPS; i++) {
        snprintf(card, sizeof card, "%zu000000000", 2000000 + i * 104729 % 8000000);
        double start_ms = bench_ms();

        assert_ok(tg_deny_holds(list, card, &answer, &error), &error);
        samples[i] = 1000 * (bench_ms() - start_ms);
    }
    bench_limit("deny: median look-up", bench_quantile(samples, LOOK_UPS, 0.5), "us", 0);
    for (size_t i = 0; i < EDITS; i++) {
        snprintf(card, sizeof card, "%zu", 50 + i);
        double start_ms = bench_ms();

        assert_ok(tg_deny_edit(list, TG_DENY_ADD, (const char *[]){ card }, 1, &answer, &error),
                  &error);
        samples[i] = bench_ms() - start_ms;
        assert_true(answer);
    }
    bench_limit("deny: median durable add", bench_quantile(samples, EDITS, 0.5), "ms", 0);
    tg_deny_close(list);
}

int main(void)
{
    if (enter_scratch(NULL) != 0)
        return 1;
    make_site("");
    measure_import(bench_size(CARDS));
    measure_use();
    return leave_scratch(NULL);
}
