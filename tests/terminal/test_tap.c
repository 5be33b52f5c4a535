/* The engine with nothing going wrong on the air. Each journal must also verify and replay. */
#include "cardside/cmc/card.h"
#include "core/scheme/ecard_wire.h"
#include "core/scheme/nrg_purse.h"
#include "tests/support/rig.h"

GATE_TEST(tap_charges_the_flat_fare_in_four_exchanges)
{
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    assert_int_equal(gate->field.exchanges, 4);
    assert_string_equal(gate->result.entry.card, "1000000000000001");
    assert_int_equal(gate->result.entry.receipt_size, CMC_RECEIPT_SIZE);
    assert_int_equal(gate_balance(gate, card), 850);
}

GATE_TEST(every_operation_works)
{
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    assert_told(gate_run(gate, card, DEBIT(200)), "approved -200 650");
    assert_told(gate_run(gate, card, CREDIT(50)), "approved 50 700");
    assert_told(gate_run(gate, card, CANCEL), "approved 200 900");
    assert_told(gate_run(gate, card, VERIFY), "approved 0 900");
    assert_told(gate_run(gate, card, UPDATE(63, 0x5A)), "approved 0 900");
    if (gate->driver->read_keyed_statement)
        assert_int_equal(tg_chip_memory(tg_chip_of(card))
                             .data[(nrg_product_block(1, 3) + 1) * NRG_BLOCK_SIZE - 1],
                         0x5A);
    else
        assert_int_equal(ask(card, "00B0853F01").data[0], 0x5A);
    assert_int_equal(gate_balance(gate, card), 900);
}

GATE_TEST(passback_lasts_its_seconds_and_survives_a_top_up)
{
    gate_run(gate, card, TAP);
    gate_wait(gate, 30);
    gate_run(gate, card, CREDIT(100));
    gate_wait(gate, 29);
    assert_told(gate_run(gate, card, TAP), "declined passback");
    gate_wait(gate, 1);
    assert_told(gate_run(gate, card, TAP), "approved -150 800");
}

GATE_TEST(passback_holds_at_a_second_gate_whose_clock_is_behind)
{
    struct gate *other = rig_other(fixture);

    gate_wait(gate, 5);
    gate_run(gate, card, TAP);
    assert_told(gate_run(other, card, TAP), "declined passback");
}

GATE_TEST(passback_is_between_taps_of_one_mode)
{
    gate_set(gate, "terminal", "mode", "entry");
    assert_told(gate_run(gate, card, TAP), "approved 0 1000");
    assert_told(gate_run(gate, card, TAP), "declined passback");
    gate_set(gate, "terminal", "mode", "exit");
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
}

GATE_TEST(passback_does_not_return_when_its_stamp_wraps)
{
    gate_run(gate, card, TAP);
    gate_wait(gate, 1 << 24);
    assert_told(gate_run(gate, card, TAP), "approved -150 700");
}

GATE_TEST(the_last_cent_can_be_spent_and_no_more)
{
    assert_told(gate_run(gate, card, DEBIT(1001)), "declined funds");
    assert_int_equal(gate->result.entry.asked, -1001);
    assert_told(gate_run(gate, card, DEBIT(1000)), "approved -1000 0");
    assert_told(gate_run(gate, card, TAP), "declined funds");
}

GATE_TEST(a_short_card_tops_itself_up_once)
{
    struct tg_link *auto_card = any_site_card_numbered(fixture->site, "2", 500);

    assert_told(gate_run(gate, auto_card, TAP), "approved -150 350");
    assert_int_equal(gate->result.entry.autoload, 500);
    assert_told(gate_run(gate, auto_card, DEBIT(350)), "approved -350 0");
    assert_int_equal(gate->result.entry.autoload, 0);
    assert_told(gate_run(gate, auto_card, DEBIT(501)), "declined funds");
    assert_int_equal(gate_balance(gate, auto_card), 0);
}

GATE_TEST(a_card_is_good_to_the_end_of_its_last_day)
{
    gate_wait(gate, (int64_t)(ANY_SITE_LAST_DAY - ANY_SITE_FIRST_DAY) * TG_DAY + 16 * 3600LL - 1);
    assert_told(gate_run(gate, card, DEBIT(1)), "approved -1 999");
    gate_wait(gate, 1);
    assert_told(gate_run(gate, card, TAP), "declined expired");
    assert_told(gate_run(gate, card, CREDIT(1)), "declined expired");
}

GATE_TEST(a_charge_is_cancelled_once)
{
    assert_told(gate_run(gate, card, CANCEL), "declined nothing_to_cancel");
    gate_run(gate, card, DEBIT(100));
    gate_run(gate, card, DEBIT(200));
    gate_run(gate, card, DEBIT(0));
    assert_told(gate_run(gate, card, CANCEL), "approved 200 900");
    assert_told(gate_run(gate, card, CANCEL), "declined nothing_to_cancel");
}

GATE_TEST(limits_decline_and_the_sam_then_works_again)
{
    assert_told(gate_run(gate, card, CREDIT(800001)), "declined limit");
    assert_told(gate_run(gate, card, CREDIT(TG_MONEY_MAX)), "declined limit");
    assert_told(gate_run(gate, card, CREDIT(800000)), "approved 800000 801000");
    assert_told(gate_run(gate, card, DEBIT(200001)), "declined limit");
    assert_told(gate_run(gate, card, DEBIT(200000)), "approved -200000 601000");
}

GATE_TEST(cards_of_no_scheme_and_of_another_issuer_are_declined)
{
    struct any_site *foreign = any_site_bare("cmc", TG_PROTOCOL_T1, 2);

    assert_told(gate_run(gate, any_site_blank(fixture->site, &cmc_card_kind), TAP),
                "declined unknown_card");
    any_site_add_terminal(foreign);
    for (int i = 0; i < 20; i++)
        assert_told(gate_run(gate, any_site_card_numbered(foreign, "1000000000000001", 0), VERIFY),
                    "declined authentication");
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    any_site_free(foreign);
}

GATE_TEST(the_second_generation_of_keys_takes_the_same_cards)
{
    gate_set(gate, "cmc", "generation", "2");
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    assert_told(gate_run(gate, card, CREDIT(150)), "approved 150 1000");
    assert_told(gate_run(gate, card, UPDATE(0, 1)), "approved 0 1000");
}

GATE_TEST(a_sam_bound_to_another_terminal_moves_no_money)
{
    gate_set(gate, "terminal", "id", "7");
    assert_told(gate_run(gate, card, TAP), "declined sam_fault");
    assert_contains(gate->result.detail.remedy, "bound to another terminal");
    assert_int_equal(gate_balance(gate, card), 1000);
}

static void assert_abandoned(struct gate *gate, struct tg_link *card, struct tg_request request,
                             enum tg_status status, const char *why)
{
    int64_t seq = tg_journal_next_seq(gate->journal);
    struct tg_error error;

    assert_int_equal(tg_terminal_run(gate->terminal, card, &request, &gate->result, &error),
                     status);
    assert_contains(error.message, why);
    assert_int_equal(gate->result.entry.seq, 0);
    assert_int_equal(tg_journal_next_seq(gate->journal), seq);
}

GATE_TEST(the_usage_counter_warns_and_its_last_count_is_a_good_tap)
{
    fixture->site->settings.cmc.usage_limit = 3;
    fixture->site->terminals[0].links[TG_ROLE_DEBIT] = any_site_sam(fixture->site, "debit");
    gate_set(gate, "cmc", "usage_warning", "1");
    gate_run(gate, card, DEBIT(1));
    assert_false(gate->result.sam_low);
    gate_run(gate, card, DEBIT(1));
    assert_true(gate->result.sam_low);
    assert_int_equal(gate->result.sam_uses_left, 1);
    assert_told(gate_run(gate, card, DEBIT(1)), "approved -1 997");
    assert_abandoned(gate, card, TAP, TG_ERR_DEVICE, "is blocked");
}

GATE_TEST(a_debit_sam_cannot_top_up)
{
    fixture->site->terminals[0].links[TG_ROLE_CREDIT] =
        fixture->site->terminals[0].links[TG_ROLE_DEBIT];
    assert_abandoned(gate, card, CREDIT(1), TG_ERR_INPUT, "is a debit SAM");
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
}

GATE_TEST(bad_requests_leave_no_row)
{
    assert_abandoned(gate, card, DEBIT(-1), TG_ERR_INPUT, "negative");
    assert_abandoned(gate, card, UPDATE(64, 1), TG_ERR_INPUT, "product file of 64 bytes");
    assert_abandoned(gate, card, REFUND(99), TG_ERR_INPUT, "99");
}

/* A SAM that restarts once, in the middle of its answer to the command that works out a debit. */
static struct {
    struct tg_link link;
    bool has_restarted;
} frail;

static enum tg_status restart_in_debit(struct tg_link *link, const struct tg_command *command,
                                       struct tg_answer *answer, struct tg_error *error)
{
    uint32_t code = tg_load(command->bytes, 2);
    enum tg_status status = tg_link_transmit(link->inner, command, answer, error);
    uint8_t atr[TG_ATR_MAX];
    struct tg_writer out = TG_WRITER(atr);

    if (frail.has_restarted || (code != CMC_SAM_COMPUTE_DEBIT && code != ECARD_SAM_INIT_PURCHASE))
        return status;
    frail.has_restarted = true;
    answer->size /= 2;
    return tg_link_reset(link->inner, &out, error);
}

GATE_TEST(a_sam_that_gave_a_malformed_answer_is_readied_again)
{
    static const struct tg_link_ops ops = { .transmit = restart_in_debit };
    struct tg_link **sam = &fixture->site->terminals[0].links[TG_ROLE_DEBIT];

    tg_link_wrap(&frail.link, &ops, *sam);
    frail.has_restarted = false;
    *sam = &frail.link;
    assert_told(gate_run(gate, card, TAP), "declined sam_fault");
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmc_test(tap_charges_the_flat_fare_in_four_exchanges),
        gate_test(every_operation_works),
        gate_test_t0(every_operation_works),
        gate_test(passback_lasts_its_seconds_and_survives_a_top_up),
        gate_test(passback_holds_at_a_second_gate_whose_clock_is_behind),
        gate_test(passback_is_between_taps_of_one_mode),
        gate_test(passback_does_not_return_when_its_stamp_wraps),
        gate_test(the_last_cent_can_be_spent_and_no_more),
        cmc_test(a_short_card_tops_itself_up_once),
        gate_test(a_card_is_good_to_the_end_of_its_last_day),
        gate_test(a_charge_is_cancelled_once),
        cmc_test(limits_decline_and_the_sam_then_works_again),
        cmc_test(cards_of_no_scheme_and_of_another_issuer_are_declined),
        cmc_test(the_second_generation_of_keys_takes_the_same_cards),
        cmc_test(a_sam_bound_to_another_terminal_moves_no_money),
        cmc_test(the_usage_counter_warns_and_its_last_count_is_a_good_tap),
        cmc_test(a_debit_sam_cannot_top_up),
        gate_test(bad_requests_leave_no_row),
        cmc_test(a_sam_that_gave_a_malformed_answer_is_readied_again),
        pboc_test(a_sam_that_gave_a_malformed_answer_is_readied_again),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
