/* The audit, on journals that real taps wrote, and on copies forged with a mended hash chain. */
#include <stdio.h>
#include <string.h>

#include "issuer/audit.h"
#include "tests/support/journal_story.h"
#include "tests/support/rig.h"
#include "txnlog/record.h"

static struct tg_error error;
static struct tg_audit audit;
static char found[4096], details[16384];

static void see(void *context, const struct tg_finding *finding)
{
    (void)context;
    snprintf(found + strlen(found), sizeof found - strlen(found), "%s %lld;",
             tg_finding_name(finding->kind), (long long)finding->seq);
    snprintf(details + strlen(details), sizeof details - strlen(details), "%s;", finding->detail);
}

/* The findings, as "forged 2;gap 3;". `second` may be NULL. */
static const char *audited(const struct rig *fixture, const char *first, const char *second)
{
    static const char *paths[2];

    paths[0] = first;
    paths[1] = second;
    audit = (struct tg_audit){
        .scheme_count = 1, .journals = paths, .journal_count = second ? 2 : 1, .report = see
    };
    audit.schemes[0].issuer = tg_catalogue_find(fixture->gate->driver->scheme->name)->issuer;
    audit.schemes[0].site = fixture->site->issuing;
    found[0] = details[0] = '\0';
    assert_ok(tg_audit_run(&audit, &error), &error);
    return found;
}

struct mending {
    uint8_t hash[TG_SHA256_SIZE];
    sqlite3_str *sql;
};

static enum tg_status mend(void *context, const struct tg_record *record, struct tg_error *out)
{
    struct mending *mending = context;
    uint8_t hash[TG_SHA256_SIZE];

    (void)out;
    assert_true(tg_record_hash(record, mending->hash, hash));
    memcpy(mending->hash, hash, sizeof hash);
    sqlite3_str_appendf(mending->sql, "UPDATE records SET hash = x'%s' WHERE id = %lld;",
                        hex_of(TG_SPAN(hash)), (long long)record->id);
    return TG_OK;
}

static void copy_and_edit(const char *sql)
{
    remove("forged.db");
    story_sql("gate1.db", "VACUUM INTO 'forged.db'");
    story_sql("forged.db", "%s", sql);
}

/* Audits a copy of the first gate's journal, edited by someone who knows how the chain is made. */
static const char *forged(const struct rig *fixture, const char *sql)
{
    struct mending mending = { .sql = sqlite3_str_new(NULL) };
    struct tg_verification chain;
    struct tg_mark epoch;
    sqlite3 *db;

    copy_and_edit(sql);
    struct tg_journal *journal = story_open("forged.db", TG_JOURNAL_READ);

    assert_ok(tg_store_mark(journal, "epoch", &epoch, &error), &error);
    memcpy(mending.hash, epoch.hash, sizeof epoch.hash);
    assert_ok(tg_record_walk(journal, &(struct tg_filter){ 0 }, mend, &mending, &error), &error);
    tg_journal_close(journal);
    sqlite3_str_appendall(mending.sql, "UPDATE meta SET (id, tap, hash) = (SELECT id, tap, hash "
                                       "FROM records ORDER BY id DESC) WHERE name = 'head'");
    sqlite3_open("forged.db", &db);
    sqlite3_exec(db, "PRAGMA synchronous = OFF", NULL, NULL, NULL);
    assert_int_equal(sqlite3_exec(db, sqlite3_str_value(mending.sql), NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(db);
    sqlite3_free(sqlite3_str_finish(mending.sql));
    assert_ok(story_verify("forged.db", &chain, &error), &error);
    return audited(fixture, "forged.db", NULL);
}

/* Seq 2 to 5, each in the records 2 * seq - 1 and 2 * seq. */
static void ride(struct gate *gate, struct tg_link *card)
{
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    assert_told(gate_run(gate, card, DEBIT(200)), "approved -200 650");
    assert_told(gate_run(gate, card, CANCEL), "approved 200 850");
    assert_told(gate_run(gate, card, DEBIT(50)), "approved -50 800");
}

GATE_TEST(every_kind_of_transaction_passes)
{
    ride(gate, card);
    gate_run(gate, card, UPDATE(0, 7));
    gate_run(gate, card, VERIFY);
    gate_run(gate, card, DEBIT(5000));
    assert_string_equal(audited(fixture, "gate1.db", NULL), "");
    assert_int_equal(audit.transactions, 8);
    assert_int_equal(audit.proved, 5);
    assert_int_equal(audit.without_money, 3);
}

GATE_TEST(an_auto_top_up_and_the_second_keys_pass)
{
    struct tg_link *other = any_site_card_numbered(fixture->site, "2", 500);

    gate_set(gate, "cmc", "generation", "2");
    assert_int_equal(gate_run(gate, other, TAP)->autoload, 500);
    gate_tear(gate, other, DEBIT(400), TG_LOSE_ANSWER);
    gate_run(gate, other, DEBIT(400));
    assert_string_equal(audited(fixture, "gate1.db", NULL), "");
    assert_int_equal(audit.proved, 4);
}

GATE_TEST(a_forger_who_mends_the_chain_is_caught)
{
    static const struct {
        const char *edit, *detail;
    } cases[] = {
        { "amount = -100", "does not lead from" },
        { "amount = -100, balance = 900",
          "its amount is -1.00, but the card's evidence has -1.50" },
        { "opening = 1100, balance = 950", "its balance is 9.50" },
        { "time_ms = time_ms + 1000", "its time is 2026-01-05T08:00:01" },
        { "kind = 'cancel'", "its kind is cancel" },
        { "counter = 9", "its counter is 9" },
        { "card = '1000000000000002'", "" },
        { "receipt = NULL", "receipt" },
        { "receipt = zeroblob(length(receipt))", "keys" },
        { "receipt = CAST(substr(receipt, 1, 4) || zeroblob(length(receipt) - 4) AS BLOB)",
          "keys" },
        { "receipt = NULL, evidence = NULL", "no evidence" },
        { "kind = 'verify'", "it shows money" },
        { "outcome = 'declined', amount = 0", "the card signed for it" },
        { "scheme = 'other'", "its scheme" },
        { "amount = 9223372036854775807", "impossible" },
    };
    char sql[256];

    ride(gate, card);
    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        snprintf(sql, sizeof sql, "UPDATE records SET %s WHERE id = 4", cases[i].edit);
        assert_string_equal(forged(fixture, sql), "forged 2;gap 3;");
        assert_contains(details, cases[i].detail);
    }
}

GATE_TEST(cmc_signs_the_terminal)
{
    gate_run(gate, card, TAP);
    assert_string_equal(forged(fixture, "UPDATE records SET terminal = 2"), "forged 1;forged 2;");
    assert_contains(details, "its terminal is 2");
}

GATE_TEST(a_cipurse_seal_covers_the_place_and_cannot_stand_for_another_stage)
{
    gate_run(gate, card, TAP);
    assert_string_equal(forged(fixture, "UPDATE records SET terminal = 2"), "forged 1;forged 2;");
    assert_string_equal(forged(fixture, "UPDATE records SET stop = 'B' WHERE id = 4"), "forged 2;");
    assert_string_equal(
        forged(fixture, "UPDATE records SET receipt = substr(evidence, -20) WHERE id = 4"),
        "forged 2;");
}

GATE_TEST(a_removed_row_leaves_a_gap)
{
    ride(gate, card);
    assert_string_equal(forged(fixture, "DELETE FROM records WHERE seq = 2; UPDATE records SET "
                                        "id = id - 2, tap = tap - 1, seq = seq - 1 WHERE seq > 2"),
                        "gap 2;");
    assert_contains(details, "1 of the card's transactions before it, which took the balance from "
                             "10.00 to 8.50");
    assert_string_equal(forged(fixture, "DELETE FROM records WHERE seq = 1; UPDATE records SET "
                                        "id = id - 2, tap = tap - 1, seq = seq - 1"),
                        "gap 1;");
}

#define COPY_TO_END(id, more)                                                                      \
    "CREATE TEMP TABLE t AS SELECT * FROM records WHERE id = " #id ";"                             \
    "UPDATE t SET id = 11, tap = 6, seq = 6" more "; INSERT INTO records SELECT * FROM t"

GATE_TEST(a_copied_row_is_a_duplicate)
{
    ride(gate, card);
    assert_string_equal(forged(fixture, COPY_TO_END(2, "")), "duplicate 6;");
    assert_string_equal(forged(fixture, COPY_TO_END(4, "")), "duplicate 6;");
    assert_string_equal(forged(fixture, COPY_TO_END(8, "")), "duplicate 6;");
    assert_contains(details, "#4 in forged.db");
}

/* PBOC evidence with those bytes from its balance on, which the counter follows. */
#define REWRITTEN(hex, after)                                                                      \
    "evidence = CAST(substr(evidence, 1, 22) || x'" hex "' || substr(evidence, " #after ") AS "    \
    "BLOB)"

GATE_TEST(what_a_pboc_receipt_leaves_out_is_caught_by_its_neighbours)
{
    ride(gate, card);
    assert_string_equal(
        forged(fixture, "UPDATE records SET opening = 500, balance = 450, " REWRITTEN(
                            "000001F4", 27) " WHERE id = 10"),
        "jump 5;");
    assert_string_equal(
        forged(fixture, COPY_TO_END(8, ", opening = 800, balance = 1000, counter = 5, " REWRITTEN(
                                           "000003200004", 29))),
        "duplicate 6;");
}

GATE_TEST(a_plain_edit_breaks_the_chain)
{
    ride(gate, card);
    copy_and_edit("UPDATE records SET rider = 'child' WHERE id = 4");
    assert_string_equal(audited(fixture, "forged.db", NULL), "altered 2;");
    copy_and_edit("UPDATE records SET amount = 'much' WHERE id = 4");
    assert_string_equal(audited(fixture, "forged.db", NULL), "altered 2;altered 0;");
}

GATE_TEST(a_settled_doubt_is_proved_by_what_the_card_showed_on_its_return)
{
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    assert_string_equal(audited(fixture, "gate1.db", NULL), "");
    assert_int_equal(audit.in_doubt, 1);
    gate_run(gate, card, TAP);
    assert_string_equal(audited(fixture, "gate1.db", NULL), "");
    assert_int_equal(audit.proved, 3);

    if (fixture->is_sealed) {
        assert_string_equal(
            forged(fixture, "UPDATE records SET receipt = NULL WHERE step = 'settlement'"),
            "forged 2;gap 3;");
        return;
    }
    /* The amount in the evidence too, so that only the card's signature differs. */
    assert_string_equal(
        forged(fixture,
               rig_is(fixture, "cmc")
                   ? "UPDATE records SET amount = -151, balance = 849, evidence = "
                     "CAST(substr(evidence, 1, 39) "
                     "|| x'69' || substr(evidence, 41) AS BLOB) WHERE step = 'settlement'"
                   : "UPDATE records SET amount = -151, balance = 849, evidence = "
                     "CAST(substr(evidence, 1, 21) "
                     "|| x'97' || substr(evidence, 23) AS BLOB) WHERE step = 'settlement'"),
        "forged 2;gap 3;");
    assert_contains(details, rig_is(fixture, "cmc") ? "of another transaction" : "TAC");
}

GATE_TEST(another_gate_leaves_a_gap_until_its_journal_is_given)
{
    /* A SAM seals what the card's log shows, so a CIPURSE receipt is never lost. */
    size_t skip = fixture->is_sealed ? strlen("unproved 2;") : 0;

    gate_tear(gate, card, DEBIT(100), TG_LOSE_ANSWER);
    gate_run(rig_other(fixture), card, DEBIT(30));
    gate_run(gate, card, DEBIT(20));
    assert_string_equal(audited(fixture, "gate1.db", NULL), &"unproved 2;gap 3;"[skip]);
    assert_string_equal(audited(fixture, "gate1.db", "gate2.db"), &"unproved 2;"[skip]);
    gate_run(fixture->other, card, CREDIT(500));
    gate_run(gate, card, DEBIT(10));
    assert_string_equal(audited(fixture, "gate1.db", NULL), &"unproved 2;gap 3;gap 4;"[skip]);
}

GATE_TEST(honest_gates_pass_after_any_tear)
{
    struct gate *gates[] = { gate, rig_other(fixture) };
    const struct tg_request requests[] = { TAP,       TAP,         DEBIT(0), DEBIT(40),
                                           CREDIT(0), CREDIT(300), CANCEL };
    uint64_t seed = 5;

    for (int i = 0; i < 150; i++) {
        seed = seed * 6364136223846793005U + 1442695040888963407U;
        struct gate *at = gates[seed >> 63];
        struct tg_request request = requests[(seed >> 40) % TG_COUNT(requests)];
        uint64_t fault = (seed >> 32) % 4;

        gate_wait(gates[0], (int64_t)(seed >> 20) % 90 + 1);
        gate_wait(gates[1], (int64_t)(seed >> 20) % 90 + 1);
        if (fault < 2)
            gate_tear(at, card, request, fault ? TG_LOSE_ANSWER : TG_LOSE_COMMAND);
        else
            gate_run(at, card, request);
        if (i % 5 != 4)
            continue;
        audited(fixture, "gate1.db", "gate2.db");
        for (int kind = 0; kind < TG_FINDING_UNPROVED; kind++)
            if (audit.findings[kind] != 0)
                fail_msg("after %d: %s %s", i, found, details);
    }
    assert_true(audit.proved > 50);
    assert_int_equal(audit.findings[TG_FINDING_UNPROVED] == 0, fixture->is_sealed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        gate_test(every_kind_of_transaction_passes),
        cmc_test(an_auto_top_up_and_the_second_keys_pass),
        gate_test(a_forger_who_mends_the_chain_is_caught),
        cmc_test(cmc_signs_the_terminal),
        cipurse_test(a_cipurse_seal_covers_the_place_and_cannot_stand_for_another_stage),
        gate_test(a_removed_row_leaves_a_gap),
        gate_test(a_copied_row_is_a_duplicate),
        pboc_test(what_a_pboc_receipt_leaves_out_is_caught_by_its_neighbours),
        gate_test(a_plain_edit_breaks_the_chain),
        gate_test(a_settled_doubt_is_proved_by_what_the_card_showed_on_its_return),
        gate_test(another_gate_leaves_a_gap_until_its_journal_is_given),
        gate_test(honest_gates_pass_after_any_tear),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
