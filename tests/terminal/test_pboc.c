/* What only the PBOC driver does. Row 1 of each journal is the top-up of 10.00. */
#include <string.h>

#include "cardside/pboc/card.h"
#include "core/scheme/ecard_wire.h"
#include "core/scheme/pboc_evidence.h"
#include "core/scheme/pboc_wire.h"
#include "terminal/statement.h"
#include "tests/support/rig.h"

/* Stands in front of a card, and alters its answers to one instruction, or at one exchange. */
struct meddler {
    struct tg_link link;
    uint16_t code;
    size_t at;      /* counted from 1 */
    uint16_t sw;    /* to refuse with, in the card's place */
    int grow;       /* bytes to add or take away */
    size_t flip;    /* a byte to alter, counted from 1 */
    size_t matched; /* so far */
    size_t count;
};

static enum tg_status meddle(struct tg_link *link, const struct tg_command *command,
                             struct tg_answer *answer, struct tg_error *error)
{
    struct meddler *meddler = (struct meddler *)link;
    bool match = ++meddler->count == meddler->at || tg_load(command->bytes, 2) == meddler->code;

    meddler->matched += match;
    *answer = (struct tg_answer){ .sw = meddler->sw };
    if (match && meddler->sw)
        return TG_OK;
    assert_ok(tg_link_transmit(link->inner, command, answer, error), error);
    if (match && meddler->flip)
        answer->data[meddler->flip - 1] ^= 1;
    if (match && meddler->grow > 0)
        answer->data[answer->size++] = 0x55;
    if (match && meddler->grow < 0 && answer->size > 0)
        answer->size--;
    return TG_OK;
}

static struct tg_link *before(struct meddler *meddler, struct tg_link *card)
{
    static const struct tg_link_ops ops = { .transmit = meddle };
    struct tg_field power;

    tg_field_init(&power, card);
    tg_link_wrap(&meddler->link, &ops, card);
    return &meddler->link;
}

#define MEDDLED(card, ...) before(&(struct meddler){ __VA_ARGS__ }, card)
#define BAD_MAC2(card) MEDDLED(card, .code = PBOC_CARD_DEBIT, .flip = 8)

static struct tg_link *funded(struct rig *fixture, const struct tg_chip_kind *kind, const char *id)
{
    struct tg_card_order order = any_site_order(fixture->site, id);
    struct tg_link *card = any_site_card_on(fixture->site, kind, &order);

    assert_told(gate_run(fixture->gate, card, CREDIT(1000)), "approved 1000 1000");
    return card;
}

GATE_TEST(a_flat_tap_takes_five_exchanges_and_shows_the_cards_counter)
{
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    assert_int_equal(gate->field.exchanges, 5);
    assert_int_equal(gate_row(gate, 2).counter, 1);
    assert_int_equal(gate_run(gate, card, DEBIT(1))->counter, 2);
    assert_int_equal(gate_run(gate, card, CREDIT(1))->counter, 2);
    assert_told(gate_run(gate, card, TAP), "declined passback");
    assert_int_equal(gate->result.entry.balance, 850);
    assert_int_equal(gate->result.entry.counter, 0);
}

GATE_TEST(the_keys_give_each_journalled_tac_also_after_a_tear)
{
    const struct tg_request requests[] = { TAP, DEBIT(20), CANCEL, CREDIT(5) };

    for (size_t i = 0; i < TG_COUNT(requests); i++)
        gate_run(gate, card, requests[i]);
    for (size_t i = 0; i < TG_COUNT(requests); i++) {
        gate_wait(gate, 100);
        gate_tear(gate, card, requests[i], TG_LOSE_ANSWER);
    }
    int64_t end = gate_run(gate, card, VERIFY)->seq;

    for (int64_t seq = 1; seq < end; seq++) {
        struct tg_entry row = gate_row(gate, seq);
        struct pboc_evidence evidence;
        uint8_t tac[PBOC_MAC_SIZE];

        assert_int_equal(row.outcome, TG_APPROVED);
        assert_true(pboc_parse_evidence(tg_span_of(row.evidence, row.evidence_size), &evidence));
        pboc_evidence_tac(tg_blob_bytes(&fixture->site->keys.pboc.tac), &evidence, tac);
        assert_memory_equal(row.receipt, tac, sizeof tac);
    }
}

static enum tg_status search_trace(void *context, const struct tg_recorded_tap *tap,
                                   struct tg_error *error)
{
    const struct tg_span *secret = context;

    (void)error;
    assert_null(memmem(tap->trace.data, tap->trace.size, secret->data, secret->size));
    return TG_OK;
}

GATE_TEST(neither_pin_nor_session_key_reaches_the_journal)
{
    struct tg_entry load = gate_row(gate, 1);
    struct pboc_evidence evidence;
    struct tg_error error;

    assert_true(pboc_parse_evidence(tg_span_of(load.evidence, load.evidence_size), &evidence));
    struct pboc_key key =
        pboc_diversify(tg_blob_bytes(&fixture->site->keys.pboc.load), TG_SPAN(evidence.factors));
    struct pboc_key session = pboc_load_session(pboc_key_bytes(&key), &evidence.txn);
    struct tg_span secrets[] = { pboc_key_bytes(&session), tg_span_of_text(ANY_SITE_PBOC_PIN) };

    for (size_t i = 0; i < TG_COUNT(secrets); i++)
        assert_ok(tg_journal_taps(gate->journal, &(struct tg_filter){ 0 }, search_trace,
                                  &secrets[i], &error),
                  &error);
}

GATE_TEST(a_refused_pin_is_not_shown_to_that_card_again)
{
    static const struct tg_refusals refusals = { "refusals" };
    struct meddler counter = { .code = TG_ISO_VERIFY };

    gate->parts.refusals = &refusals;
    gate_set(gate, "pboc", "card_pin", "0000");
    for (int i = 0; i < 5; i++)
        assert_told(gate_run(gate, before(&counter, card), CREDIT(1)), "declined card_refused");
    assert_int_equal(counter.matched, 1);
    assert_contains(gate->result.detail.message, "refused this PIN before");
    gate_set(gate, "pboc", "card_pin", ANY_SITE_PBOC_PIN);
    assert_told(gate_run(gate, card, CREDIT(1)), "approved 1 1001");
}

GATE_TEST(a_load_needs_a_good_mac1_and_a_good_tac)
{
    struct tg_link *bad_mac1 = MEDDLED(card, .at = 4, .flip = PBOC_LOAD_ANSWER_SIZE);
    struct tg_link *bad_tac = MEDDLED(card, .code = PBOC_CARD_CREDIT_FOR_LOAD, .flip = 1);

    assert_told(gate_run(gate, bad_mac1, CREDIT(5)), "declined authentication");
    assert_told(gate_run(gate, bad_tac, CREDIT(5)), "in_doubt authentication 5");
    assert_told(gate_run(gate, card, CREDIT(5)), "approved 0 1005");
}

GATE_TEST(a_torn_load_is_settled_after_rides_elsewhere)
{
    struct gate *other = rig_other(fixture);

    gate_tear(gate, card, CREDIT(500), TG_LOSE_COMMAND);
    gate_run(other, card, CREDIT(500));
    gate_tear(gate, card, CREDIT(70), TG_LOSE_ANSWER);
    gate_run(other, card, DEBIT(70));
    gate_tear(gate, card, CREDIT(30), TG_LOSE_COMMAND);
    gate_run(other, card, DEBIT(1));
    gate_run(gate, card, VERIFY);
    assert_row(gate, 2, "declined card_lost");
    assert_row(gate, 3, "approved 70 1570");
    assert_row(gate, 4, "declined card_lost");
}

GATE_TEST(a_card_that_keeps_no_log_is_settled_by_its_journey)
{
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    /* Select, the journey and the counter come first. */
    assert_told(gate_run(gate, MEDDLED(card, .at = 4, .sw = TG_SW_NO_FILE), TAP), "approved 0 850");
}

GATE_TEST(only_the_terminal_that_charged_can_cancel)
{
    struct gate *other = rig_other(fixture);

    gate_run(gate, card, TAP);
    assert_told(gate_run(other, card, CANCEL), "declined nothing_to_cancel");
    assert_told(gate_run(gate, card, CANCEL), "approved 150 1000");
}

GATE_TEST(a_debt_cancelled_with_the_same_sam_under_another_journal_is_not_refunded)
{
    struct gate *other = rig_other(fixture);

    fixture->other_sam = any_site_sam(fixture->site, "debit");
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    gate_run(gate, card, VERIFY);
    assert_told(gate_run(other, card, CANCEL), "approved 150 1000");
    assert_told(gate_run(gate, card, REFUND(2)), "declined nothing_owed");
}

GATE_TEST(an_identity_is_shown_only_once_the_sam_has_checked_it)
{
    const struct tg_identity *identity = &gate->result.identity;

    assert_told(gate_run(gate, card, VERIFY), "approved 0 1000");
    assert_string_equal(identity->holder, ANY_SITE_HOLDER);
    assert_string_equal(identity->enterprise, "000000000001");
    assert_int_equal(identity->expiry, ANY_SITE_LAST_DAY);
    assert_told(gate_run(gate, MEDDLED(card, .code = PBOC_CARD_IDENTIFY, .flip = 7), VERIFY),
                "declined authentication");
    assert_false(identity->proved);
    assert_string_equal(identity->holder, "");
    gate_set(gate, "pboc", "enterprise", "000000000002");
    assert_int_equal(gate_run(gate, card, VERIFY)->outcome, TG_DECLINED);
}

/* As the issuer would: after the card's master key, and under its maintenance key. */
static void maintain(struct rig *fixture, struct tg_link *card, struct tg_span command)
{
    const struct pboc_keys *keys = &fixture->site->keys.pboc;
    struct tg_span factors = hex("1000000000000001 5441504741544501");
    struct pboc_key master = pboc_diversify(tg_blob_bytes(&keys->card_master), factors);
    struct pboc_key key = pboc_diversify(tg_blob_bytes(&keys->maintenance), factors);
    uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE] = { 0 }, cryptogram[TG_DES_BLOCK];
    struct tg_apdu apdu;

    assert_true(tg_apdu_parse(command, &apdu));
    ask(card, "00A4040008F054415047415445");
    struct tg_answer first = ask(card, "0084000008");

    pboc_cryptogram(pboc_key_bytes(&master), tg_answer_data(&first), cryptogram);
    assert_int_equal(ask(card, "0082000008%s", hex_of(TG_SPAN(cryptogram))).sw, TG_SW_OK);
    memcpy(challenge, ask(card, "0084000004").data, PBOC_RANDOM_SIZE);
    struct tg_command secure =
        tg_timecos_protect(NULL, &apdu, TG_TIMECOS_WITH_MAC, pboc_key_bytes(&key), challenge);

    assert_int_equal(ask(card, "%s", hex_of(tg_command_bytes(&secure))).sw, TG_SW_OK);
}

GATE_TEST(a_locked_or_expired_identity_is_declined_and_the_purse_still_pays)
{
    maintain(fixture, card, hex("00D6961F04 20260104"));
    assert_told(gate_run(gate, card, VERIFY), "declined expired");
    maintain(fixture, card, hex("00D6962401 01"));
    assert_told(gate_run(gate, card, VERIFY), "declined blocked");
    assert_true(gate->result.identity.locked);
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    maintain(fixture, card, hex("801E0000"));
    assert_told(gate_run(gate, card, DEBIT(1)), "declined blocked");
}

GATE_TEST(a_blocked_card_can_still_be_read)
{
    struct tg_statement statement;
    struct tg_error error;

    maintain(fixture, card, hex("801E0000"));
    assert_ok(tg_statement_read(gate->rules.schemes, 1, card, &statement, &error), &error);
    assert_true(statement.blocked);
    assert_int_equal(statement.history_count, 1);
    assert_int_equal(statement.balance, 1000);
    assert_told(gate_run(gate, card, TAP), "declined blocked");
}

/* The log that settles a doubt is not authenticated, so here another chip shows it. */
GATE_TEST(a_card_that_never_paid_is_not_admitted_on_a_false_log)
{
    struct tg_link *unpaid =
        tg_chip_link(tg_chip_new(&pboc_card_kind, TG_PROTOCOL_T1, tg_random_system(),
                                 tg_chip_memory(tg_chip_of(card)).data));

    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    gate_run(gate, card, VERIFY);
    assert_told(gate_run(gate, unpaid, TAP), "declined authentication");
    assert_told(gate_run(gate, card, TAP), "approved 0 850");
    tg_link_close(unpaid);
}

GATE_TEST(a_stock_card_pays_and_says_what_it_lacks)
{
    struct tg_link *stock = funded(fixture, &pboc_card_stock_kind, "2");

    assert_told(gate_run(gate, stock, TAP), "approved -150 850");
    assert_told(gate_run(gate, stock, CANCEL), "declined unsupported");
    assert_contains(gate->result.detail.message, "has no cancel");
    assert_told(gate_run(gate, stock, VERIFY), "declined unsupported");
    assert_contains(gate->result.detail.message, "has no identity check");
}

GATE_TEST(without_capp_a_flat_tap_is_a_plain_purchase_with_passback_from_the_log)
{
    struct tg_link *plain = funded(fixture, &pboc_card_no_capp_kind, "2");

    assert_told(gate_run(gate, plain, TAP), "approved -150 850");
    assert_string_equal(gate->result.detail.message, "");
    gate_run(gate, plain, CREDIT(50));
    gate_wait(gate, 59);
    assert_told(gate_run(gate, plain, TAP), "declined passback");
    gate_wait(gate, 1);
    gate_tear(gate, plain, TAP, TG_LOSE_ANSWER);
    assert_told(gate_run(gate, plain, TAP), "approved 0 750");
    gate_set(gate, "terminal", "mode", "entry");
    assert_told(gate_run(gate, plain, TAP), "declined unsupported");
}

GATE_TEST(a_card_that_refuses_any_step_of_capp_falls_back)
{
    for (size_t at = 2; at <= 4; at++) {
        gate_wait(gate, 60);
        assert_int_equal(
            gate_run(gate, MEDDLED(card, .at = at, .sw = TG_SW_CONDITIONS), TAP)->amount, -150);
        assert_told(gate_run(gate, MEDDLED(card, .at = at, .sw = TG_SW_CONDITIONS), TAP),
                    "declined passback");
    }
}

GATE_TEST(an_answer_of_the_wrong_size_admits_nobody_and_loses_no_money)
{
    int64_t balance = 1000;

    for (size_t i = 0; i < 8; i++) {
        size_t at = 2 + i / 2;
        int grow = i % 2 ? 1 : -1;

        if (at == 4 && grow < 0)
            continue; /* that answer is empty */
        gate_wait(gate, 60);
        assert_told(gate_run(gate, MEDDLED(card, .at = at, .grow = grow), TAP),
                    at == 5 ? "in_doubt card_answer -150" : "declined card_answer");
        if (at == 5) {
            balance -= 150;
            assert_int_equal(gate_run(gate, card, TAP)->amount, 0);
        }
        assert_int_equal(gate_balance(gate, card), balance);
    }
}

GATE_TEST(another_issuers_card_costs_the_sam_no_try)
{
    struct any_site *foreign = any_site_bare("pboc", TG_PROTOCOL_T1, 2);

    any_site_add_terminal(foreign);
    struct tg_link *stranger = any_site_card_numbered(foreign, "1000000000000001", 0);

    for (int i = 0; i <= ECARD_MAC2_TRIES; i++) {
        assert_told(gate_run(gate, stranger, DEBIT(0)), "declined authentication");
        assert_told(gate_run(gate, stranger, VERIFY), "declined authentication");
    }
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    any_site_free(foreign);
}

GATE_TEST(one_card_with_bad_mac2s_costs_the_sam_two_tries_and_no_more)
{
    struct meddler counter = { .code = ECARD_SAM_CREDIT_PURCHASE };
    struct tg_link *good = funded(fixture, &pboc_card_kind, "2");

    fixture->site->terminals[0].links[TG_ROLE_DEBIT] =
        before(&counter, fixture->site->terminals[0].links[TG_ROLE_DEBIT]);
    for (int i = 0; i < 300; i++) {
        assert_int_not_equal(gate_run(gate, BAD_MAC2(card), TAP)->outcome, TG_APPROVED);
        gate_wait(gate, 30);
    }
    assert_told(&gate->result.entry, "declined authentication");
    assert_contains(gate->result.detail.message, "not asked again");
    assert_int_equal(counter.matched, 2);
    assert_told(gate_run(gate, good, TAP), "approved -150 850");
}

GATE_TEST(a_good_mac2_clears_a_strike)
{
    for (int i = 0; i < 3; i++) {
        assert_told(gate_run(gate, BAD_MAC2(card), DEBIT(1)), "in_doubt authentication -1");
        assert_int_equal(gate_run(gate, card, DEBIT(1))->outcome, TG_APPROVED);
    }
}

GATE_TEST(many_bad_cards_lock_the_sam_only_until_it_is_unblocked)
{
    const struct tg_sam_job *unblock = pboc_issuer.sam_jobs;
    struct tg_error error;

    for (int i = 0; i < ECARD_MAC2_TRIES; i++) {
        struct tg_link *bad =
            rig_card(fixture, (char[]){ '1', (char)('0' + i / 10), (char)('0' + i % 10), '\0' });

        assert_told(gate_run(gate, BAD_MAC2(bad), DEBIT(0)), "in_doubt authentication 0");
    }
    for (int i = 0; i < 5; i++) {
        assert_int_equal(tg_terminal_run(gate->terminal, card, &TAP, &gate->result, &error),
                         TG_ERR_DEVICE);
        assert_contains(error.remedy, "sam unblock");
    }
    while (strcmp(unblock->name, "unblock") != 0)
        unblock++;
    assert_ok(unblock->run(&fixture->site->issuing,
                           fixture->site->terminals[0].links[TG_ROLE_DEBIT], NULL, &error),
              &error);
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
}

GATE_TEST(a_debit_sam_cannot_top_up)
{
    struct tg_error error;

    fixture->site->terminals[0].links[TG_ROLE_CREDIT] =
        fixture->site->terminals[0].links[TG_ROLE_DEBIT];
    assert_int_equal(tg_terminal_run(gate->terminal, card, &CREDIT(1), &gate->result, &error),
                     TG_ERR_INPUT);
    assert_contains(error.message, "has no credit keys");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        pboc_test(a_flat_tap_takes_five_exchanges_and_shows_the_cards_counter),
        pboc_test(the_keys_give_each_journalled_tac_also_after_a_tear),
        pboc_test(neither_pin_nor_session_key_reaches_the_journal),
        pboc_test(a_refused_pin_is_not_shown_to_that_card_again),
        pboc_test(a_load_needs_a_good_mac1_and_a_good_tac),
        pboc_test(a_torn_load_is_settled_after_rides_elsewhere),
        pboc_test(a_card_that_keeps_no_log_is_settled_by_its_journey),
        pboc_test(only_the_terminal_that_charged_can_cancel),
        pboc_test(a_debt_cancelled_with_the_same_sam_under_another_journal_is_not_refunded),
        pboc_test(an_identity_is_shown_only_once_the_sam_has_checked_it),
        pboc_test(a_locked_or_expired_identity_is_declined_and_the_purse_still_pays),
        pboc_test(a_blocked_card_can_still_be_read),
        pboc_test(a_card_that_never_paid_is_not_admitted_on_a_false_log),
        pboc_test(a_stock_card_pays_and_says_what_it_lacks),
        pboc_test(without_capp_a_flat_tap_is_a_plain_purchase_with_passback_from_the_log),
        pboc_test(a_card_that_refuses_any_step_of_capp_falls_back),
        pboc_test(an_answer_of_the_wrong_size_admits_nobody_and_loses_no_money),
        pboc_test(another_issuers_card_costs_the_sam_no_try),
        pboc_test(one_card_with_bad_mac2s_costs_the_sam_two_tries_and_no_more),
        pboc_test(a_good_mac2_clears_a_strike),
        pboc_test(many_bad_cards_lock_the_sam_only_until_it_is_unblocked),
        pboc_test(a_debit_sam_cannot_top_up),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
