/* Torn cards. Row 1 of each journal is the top-up of 10.00. */
#include "core/scheme/cipurse_wire.h"
#include "core/scheme/pboc_wire.h"
#include "tests/support/rig.h"

GATE_TEST(torn_debit_is_not_charged_twice)
{
    assert_told(gate_tear(gate, card, TAP, TG_LOSE_ANSWER), "in_doubt card_lost -150");
    gate_wait(gate, 60);
    assert_told(gate_run(gate, card, TAP), "approved 0 850");
    assert_int_equal(gate->result.entry.related, 2);
    assert_int_equal(gate->result.entry.receipt_size,
                     rig_is(fixture, "pboc") ? 8 : gate_row(gate, 1).receipt_size);
    assert_row(gate, 2, "approved -150 850");
}

GATE_TEST(recovery_outranks_passback_and_admits_once)
{
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    assert_told(gate_run(gate, card, TAP), "approved 0 850");
    assert_told(gate_run(gate, card, TAP), "declined passback");
}

GATE_TEST(a_debit_that_never_arrived_is_charged_on_return)
{
    assert_told(gate_tear(gate, card, TAP, TG_LOSE_COMMAND), "in_doubt card_lost -150");
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    assert_row(gate, 2, "declined card_lost");
}

GATE_TEST(a_late_return_is_owed_and_repaid_once)
{
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    gate_wait(gate, 61);
    assert_told(gate_run(gate, card, TAP), "approved -150 700");
    assert_row(gate, 2, "approved -150 850 owed 150");
    assert_told(gate_run(gate, rig_card(fixture, "2"), REFUND(2)), "declined nothing_owed");
    assert_told(gate_run(gate, card, REFUND(2)), "approved 150 850");
    assert_told(gate_run(gate, card, REFUND(2)), "declined nothing_owed");
    assert_row(gate, 2, "approved -150 850");
}

GATE_TEST(a_debt_is_not_repaid_by_both_refund_and_cancel)
{
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    assert_told(gate_run(gate, card, CANCEL), "approved 150 1000");
    assert_told(gate_run(gate, card, REFUND(2)), "declined nothing_owed");
    gate_wait(gate, 100);
    int64_t seq = gate_tear(gate, card, TAP, TG_LOSE_ANSWER)->seq;

    assert_told(gate_run(gate, card, REFUND(seq)), "approved 150 1000");
    assert_told(gate_run(gate, card, CANCEL), "declined nothing_to_cancel");
}

GATE_TEST(a_debt_is_not_refunded_while_its_cancel_is_in_doubt)
{
    struct gate *other = rig_other(fixture);

    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    gate_tear(gate, card, CANCEL, TG_LOSE_ANSWER);
    for (int i = 0; i < fixture->log_records; i++)
        gate_run(other, card, DEBIT(1));
    assert_told(gate_run(gate, card, REFUND(2)), "declined unsettled");
    assert_int_equal(gate_balance(gate, card), 1000 - fixture->log_records);
}

GATE_TEST(a_torn_charge_cancelled_elsewhere_buys_no_ride)
{
    gate_set(gate, "fares", "passback", "0");
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    assert_told(gate_run(rig_other(fixture), card, CANCEL), "approved 150 1000");
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    assert_row(gate, 2, "approved -150 850");
}

GATE_TEST(a_debt_cancelled_elsewhere_is_not_refunded_here)
{
    struct gate *other = rig_other(fixture);

    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    gate_run(gate, card, VERIFY);
    assert_row(gate, 2, "approved -150 850 owed 150");
    gate_run(other, card, CREDIT(5));
    assert_told(gate_run(other, card, CANCEL), "approved 150 1005");
    assert_told(gate_run(gate, card, REFUND(2)), "declined nothing_owed");
    assert_row(gate, 2, "approved -150 850");
}

GATE_TEST(repaying_another_charge_leaves_a_debt_owed)
{
    struct gate *other = rig_other(fixture);
    int64_t theirs = gate_tear(other, card, DEBIT(150), TG_LOSE_ANSWER)->seq;

    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    assert_told(gate_run(other, card, REFUND(theirs)), "approved 150 850");
    gate_run(other, card, DEBIT(150));
    assert_told(gate_run(other, card, CANCEL), "approved 150 850");
    assert_told(gate_run(gate, card, REFUND(2)), "approved 150 1000");
}

GATE_TEST(a_torn_refund_is_paid_once)
{
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    gate_tear(gate, card, REFUND(2), TG_LOSE_COMMAND);
    gate_tear(gate, card, REFUND(2), TG_LOSE_ANSWER);
    assert_told(gate_run(gate, card, REFUND(2)), "approved 0 1000");
    assert_told(gate_run(gate, card, REFUND(2)), "declined nothing_owed");
}

GATE_TEST(an_old_debt_can_be_refunded_behind_many_newer)
{
    for (int i = 0; i <= TG_UNFINISHED_MAX; i++) {
        gate_tear(gate, card, DEBIT(10 + i), TG_LOSE_ANSWER);
        gate_wait(gate, 100);
    }
    gate_run(gate, card, VERIFY);
    assert_int_equal(gate_run(gate, card, REFUND(2))->amount, 10);
}

GATE_TEST(a_refund_in_doubt_is_seen_behind_many_newer)
{
    struct gate *other = rig_other(fixture);

    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    assert_told(gate_tear(gate, card, REFUND(2), TG_LOSE_ANSWER), "in_doubt card_lost 150");
    for (int i = 0; i <= fixture->log_records; i++)
        gate_run(other, card, DEBIT(1));
    for (int i = 0; i < TG_UNFINISHED_MAX; i++) {
        assert_told(gate_run(gate, card, REFUND(2)), "declined unsettled");
        gate_tear(gate, card, DEBIT(10 + i), TG_LOSE_ANSWER);
    }
    assert_told(gate_run(gate, card, REFUND(2)), "declined unsettled");
}

GATE_TEST(a_ride_that_was_cancelled_elsewhere_is_not_recovered)
{
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    gate_run(gate, card, VERIFY);
    assert_row(gate, 2, "approved -150 850 owed 150");
    assert_told(gate_run(rig_other(fixture), card, CANCEL), "approved 150 1000");
    assert_told(gate_run(gate, card, TAP), "declined passback");
    assert_row(gate, 2, "approved -150 850");
}

GATE_TEST(a_torn_recovery_can_be_recovered)
{
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    assert_told(gate_tear(gate, card, TAP, TG_LOSE_ANSWER), "in_doubt card_lost 0");
    assert_told(gate_tear(gate, card, TAP, TG_LOSE_COMMAND), "in_doubt card_lost 0");
    assert_row(gate, 2, "approved -150 850 owed 150");
    assert_told(gate_run(gate, card, TAP), "approved 0 850");
    assert_row(gate, 2, "approved -150 850");
    assert_told(gate_run(gate, card, TAP), "declined passback");
}

GATE_TEST(a_torn_free_ride_is_not_refused_as_passback)
{
    gate_set(gate, "fares", "flat", "0");
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    gate_tear(gate, card, TAP, TG_LOSE_COMMAND);
    assert_told(gate_run(gate, card, TAP), "approved 0 1000");
    assert_told(gate_run(gate, card, TAP), "declined passback");
}

GATE_TEST(repeating_a_torn_operation_moves_its_money_once)
{
    gate_tear(gate, card, CREDIT(500), TG_LOSE_ANSWER);
    assert_told(gate_run(gate, card, CREDIT(500)), "approved 0 1500");
    gate_tear(gate, card, DEBIT(300), TG_LOSE_ANSWER);
    assert_told(gate_run(gate, card, DEBIT(300)), "approved 0 1200");
    gate_tear(gate, card, CANCEL, TG_LOSE_ANSWER);
    assert_told(gate_run(gate, card, CANCEL), "approved 0 1500");
    gate_tear(gate, card, CREDIT(500), TG_LOSE_ANSWER);
    assert_told(gate_run(gate, card, CREDIT(100)), "approved 100 2100");
}

GATE_TEST(a_torn_update_is_settled_by_the_file)
{
    gate_tear(gate, card, UPDATE(3, 7), TG_LOSE_COMMAND);
    gate_tear(gate, card, UPDATE(3, 8), TG_LOSE_ANSWER);
    gate_run(gate, card, TAP);
    assert_row(gate, 2, "declined card_lost");
    assert_row(gate, 3, "approved 0 1000");
}

GATE_TEST(a_card_used_elsewhere_is_settled_by_its_log)
{
    int rides = fixture->log_records - 2;
    struct gate *other = rig_other(fixture);

    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    assert_told(gate_run(other, card, TAP), "declined passback");
    for (int i = 0; i < rides; i++)
        gate_run(other, card, DEBIT(1));
    assert_int_equal(gate_run(gate, card, TAP)->balance, 850 - rides);
    assert_int_equal(gate->result.entry.outcome, TG_APPROVED);
    assert_row(gate, 2, "approved -150 850");
}

GATE_TEST(the_same_fare_in_the_same_second_at_another_gate_is_not_ours)
{
    struct gate *other = rig_other(fixture);

    gate_tear(gate, card, TAP, TG_LOSE_COMMAND);
    assert_told(gate_run(other, card, TAP), "approved -150 850");
    gate_run(other, card, CREDIT(5));
    assert_told(gate_run(gate, card, TAP), "declined passback");
    assert_row(gate, 2, "declined card_lost");
}

GATE_TEST(a_torn_auto_top_up_of_a_new_card_is_settled_by_the_log)
{
    struct tg_link *auto_card = any_site_card_numbered(fixture->site, "2", 500);

    gate_tear(gate, auto_card, TAP, TG_LOSE_ANSWER);
    gate_run(rig_other(fixture), auto_card, DEBIT(1));
    assert_told(gate_run(gate, auto_card, TAP), "approved 0 349");
    assert_row(gate, 2, "approved -150 350");
}

GATE_TEST(what_the_log_has_lost_stays_in_doubt)
{
    struct gate *other = rig_other(fixture);

    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    for (int i = 0; i < fixture->log_records; i++)
        gate_run(other, card, DEBIT(1));
    assert_told(gate_run(gate, card, TAP), "declined unsettled");
    gate_wait(gate, 61);
    assert_int_equal(gate_run(gate, card, TAP)->amount, -150);
    assert_int_equal(gate_balance(gate, card), 700 - fixture->log_records);
    assert_row(gate, 2, "in_doubt card_lost -150");
}

GATE_TEST(recovery_goes_by_the_monotonic_clock_within_a_boot)
{
    gate->clock.setting.boot = 1;
    gate_tear(gate, card, TAP, TG_LOSE_ANSWER);
    gate->clock.setting.time.ms += 3600000;
    assert_told(gate_run(gate, card, TAP), "approved 0 850");
}

/* Stands between terminal and card, and interferes with the first Debit. */
struct meddler {
    struct tg_link link;
    struct tg_link *card;
    bool passes_it_on;
    uint16_t sw; /* to answer with; 9000 garbles the receipt */
};

static enum tg_status meddle(struct tg_link *link, const struct tg_command *command,
                             struct tg_answer *answer, struct tg_error *error)
{
    struct meddler *meddler = (struct meddler *)link;
    uint32_t code = tg_load(command->bytes, 2);
    bool debit = code == CMC_CARD_DEBIT || code == PBOC_CARD_DEBIT ||
                 code == (CIPURSE_PERFORM_TRANSACTION | CIPURSE_SECURED);

    if (!debit || meddler->passes_it_on)
        assert_ok(tg_link_transmit(meddler->card, command, answer, error), error);
    if (debit && meddler->sw == TG_SW_OK)
        answer->data[code == CMC_CARD_DEBIT ? 9 : 7] ^= 1;
    else if (debit)
        *answer = (struct tg_answer){ .sw = meddler->sw };
    return TG_OK;
}

static const struct tg_entry *meddled_tap(struct gate *gate, struct tg_link *card,
                                          bool passes_it_on, uint16_t sw)
{
    static const struct tg_link_ops ops = { .transmit = meddle };
    struct meddler meddler = { .card = card, .passes_it_on = passes_it_on, .sw = sw };

    tg_link_wrap(&meddler.link, &ops, card);
    return gate_run(gate, &meddler.link, TAP);
}

GATE_TEST(a_refusal_is_believed_only_if_the_purse_is_unchanged)
{
    assert_told(meddled_tap(gate, card, false, TG_SW_CONDITIONS), "declined card_refused");
    assert_told(meddled_tap(gate, card, true, TG_SW_CONDITIONS), "in_doubt card_refused -150");
    assert_told(gate_run(gate, card, TAP), "approved 0 850");
}

GATE_TEST(a_receipt_that_the_sam_rejects_admits_nobody)
{
    assert_told(meddled_tap(gate, card, true, TG_SW_OK), "in_doubt authentication -150");
    assert_told(gate_run(gate, card, TAP), "approved 0 850");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        gate_test(torn_debit_is_not_charged_twice),
        gate_test_t0(torn_debit_is_not_charged_twice),
        gate_test(recovery_outranks_passback_and_admits_once),
        gate_test(a_debit_that_never_arrived_is_charged_on_return),
        gate_test(a_late_return_is_owed_and_repaid_once),
        gate_test(a_debt_is_not_repaid_by_both_refund_and_cancel),
        gate_test(a_debt_is_not_refunded_while_its_cancel_is_in_doubt),
        cmc_test(a_torn_charge_cancelled_elsewhere_buys_no_ride),
        cipurse_test(a_torn_charge_cancelled_elsewhere_buys_no_ride),
        nrg_test(a_torn_charge_cancelled_elsewhere_buys_no_ride),
        cmc_test(a_debt_cancelled_elsewhere_is_not_refunded_here),
        cipurse_test(a_debt_cancelled_elsewhere_is_not_refunded_here),
        nrg_test(a_debt_cancelled_elsewhere_is_not_refunded_here),
        gate_test(repaying_another_charge_leaves_a_debt_owed),
        gate_test(a_torn_refund_is_paid_once),
        gate_test(an_old_debt_can_be_refunded_behind_many_newer),
        gate_test(a_refund_in_doubt_is_seen_behind_many_newer),
        cmc_test(a_ride_that_was_cancelled_elsewhere_is_not_recovered),
        cipurse_test(a_ride_that_was_cancelled_elsewhere_is_not_recovered),
        nrg_test(a_ride_that_was_cancelled_elsewhere_is_not_recovered),
        gate_test(a_torn_recovery_can_be_recovered),
        gate_test(a_torn_free_ride_is_not_refused_as_passback),
        gate_test(repeating_a_torn_operation_moves_its_money_once),
        gate_test(a_torn_update_is_settled_by_the_file),
        gate_test(a_card_used_elsewhere_is_settled_by_its_log),
        gate_test_t0(a_card_used_elsewhere_is_settled_by_its_log),
        gate_test(the_same_fare_in_the_same_second_at_another_gate_is_not_ours),
        cmc_test(a_torn_auto_top_up_of_a_new_card_is_settled_by_the_log),
        gate_test(what_the_log_has_lost_stays_in_doubt),
        gate_test(recovery_goes_by_the_monotonic_clock_within_a_boot),
        cmc_test(a_refusal_is_believed_only_if_the_purse_is_unchanged),
        pboc_test(a_refusal_is_believed_only_if_the_purse_is_unchanged),
        cipurse_test(a_refusal_is_believed_only_if_the_purse_is_unchanged),
        cmc_test(a_receipt_that_the_sam_rejects_admits_nobody),
        pboc_test(a_receipt_that_the_sam_rejects_admits_nobody),
        cipurse_test(a_receipt_that_the_sam_rejects_admits_nobody),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
