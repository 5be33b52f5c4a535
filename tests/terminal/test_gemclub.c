/* Points through the engine: their unit, the card's rollback, marks, and rules. */
#include "core/scheme/gemclub_profile.h"
#include "issuer/scheme/gemclub_rules.h"
#include "tests/support/any_site.h"

#define TYPED(what, minor)                                                                         \
    ((struct tg_request){ .kind = (what), .amount = (minor), .is_typed = true })
#define RULE(sfi, paid, seq)                                                                       \
    ((struct tg_request){                                                                          \
        .kind = TG_KIND_CREDIT, .rule = (sfi), .purchase = (paid), .fare = (seq) })

static struct any_site *site;
static struct gate *gate, *other;
static struct tg_link *card;
static struct tg_error error;

static int open_club(void **state)
{
    assert_int_equal(enter_scratch(state), 0);
    site = any_site_new(tg_catalogue_find(gemclub_scheme.name), 2, 1);
    gate = any_site_gate(site, 1);
    other = any_site_gate(site, 2);
    card = any_site_card(site, 1, 0);
    assert_told(gate_run(gate, card, CREDIT(100)), "approved 100 100");
    return 0;
}

static int close_club(void **state)
{
    gate_close(gate);
    gate_close(other);
    any_site_free(site);
    return leave_scratch(state);
}

static void add_rule(struct tg_link *holder, uint8_t sfi, struct gemclub_macro macro)
{
    struct gemclub_card_rule rule = { sfi, .version = 1, .macros = { macro }, .macro_count = 1 };

    assert_ok(gemclub_create_rule(&site->issuing, holder, &rule, &error), &error);
}

TEST(a_typed_amount_is_whole_points_and_a_fraction_changes_nothing)
{
    assert_told(gate_run(gate, card, TYPED(TG_KIND_DEBIT, 3000)), "approved -30 70");
    assert_string_equal(gate->result.entry.currency, "PTS");
    assert_int_equal(
        tg_terminal_run(gate->terminal, card, &TYPED(TG_KIND_CREDIT, 150), &gate->result, &error),
        TG_ERR_INPUT);
    assert_contains(error.message, "whole points");
    assert_int_equal(tg_journal_next_seq(gate->journal), 3);
    assert_int_equal(gate_balance(gate, card), 70);
}

TEST(points_pay_no_fare_and_stay_within_the_cards_limits)
{
    assert_told(gate_run(gate, card, TAP), "declined unsupported");
    assert_told(gate_run(gate, card, DEBIT(101)), "declined funds");
    assert_told(gate_run(gate, card, DEBIT(100)), "approved -100 0");
    assert_told(gate_run(gate, card, CANCEL), "declined unsupported");
    assert_told(gate_run(gate, card, CREDIT(GEMCLUB_POINTS_MAX - 99)), "declined limit");
    assert_int_equal(gate_run(gate, card, CREDIT(GEMCLUB_POINTS_MAX - 100))->outcome, TG_APPROVED);
}

TEST(a_card_with_other_keys_is_not_verified)
{
    struct any_site *foreign = any_site_new(site->system, 1, 2);

    assert_told(gate_run(gate, card, VERIFY), "approved 0 100");
    assert_told(gate_run(gate, any_site_card(foreign, 2, 0), VERIFY), "declined authentication");
    any_site_free(foreign);
}

static enum tg_status spoil_receipt(struct tg_link *link, const struct tg_command *command,
                                    struct tg_answer *answer, struct tg_error *failure)
{
    enum {
        RECEIPT_SIZE = 0x15
    };
    enum tg_status status = tg_link_transmit(link->inner, command, answer, failure);

    if (answer->size == RECEIPT_SIZE)
        answer->data[RECEIPT_SIZE - 1] ^= 1;
    return status;
}

TEST(an_answer_with_a_wrong_mac_is_not_approved)
{
    static const struct tg_link_ops ops = { .transmit = spoil_receipt };
    struct tg_link spoiler;

    tg_link_wrap(&spoiler, &ops, card);
    assert_told(gate_run(gate, &spoiler, DEBIT(30)), "in_doubt authentication -30");
}

TEST(a_tear_before_get_response_is_rolled_back_and_one_after_it_is_not)
{
    assert_told(gate_tear(gate, card, DEBIT(30), TG_LOSE_COMMAND), "in_doubt card_lost -30");
    assert_contains(gate->result.detail.message, "Get Response");
    assert_told(gate_tear(gate, card, DEBIT(20), TG_LOSE_ANSWER), "in_doubt card_lost -20");
    assert_told(gate_run(gate, card, DEBIT(20)), "approved 0 80");
    assert_int_equal(gate_row(gate, 2).outcome, TG_DECLINED);
    assert_int_equal(gate_row(gate, 3).outcome, TG_APPROVED);
}

TEST(a_doubt_outlives_three_marks_elsewhere_and_is_not_guessed_after_four)
{
    for (int64_t marks = 3; marks <= 4; marks++) {
        int64_t seq = gate_tear(gate, card, DEBIT(5), TG_LOSE_COMMAND)->seq;

        for (int64_t i = 0; i < marks; i++)
            gate_run(other, card, DEBIT(5));
        gate_run(gate, card, VERIFY);
        assert_int_equal(gate_row(gate, seq).outcome, marks == 3 ? TG_DECLINED : TG_IN_DOUBT);
    }
}

TEST(only_a_rule_that_awards_is_run)
{
    add_rule(card, 1, (struct gemclub_macro){ GEMCLUB_AWARD, GEMCLUB_SFI_POINTS, 50, 3 });
    add_rule(card, 2, (struct gemclub_macro){ GEMCLUB_REDEEM, GEMCLUB_SFI_POINTS, 0, 3 });
    assert_told(gate_run(gate, card, RULE(1, 175, 0)), "approved 9 109");
    assert_told(gate_run(gate, card, RULE(1, 49, 0)), "approved 0 109");
    assert_told(gate_run(gate, card, RULE(1, GEMCLUB_POINTS_MAX + 1, 0)), "declined limit");
    assert_told(gate_run(gate, card, RULE(2, 175, 0)), "declined unsupported");
    assert_told(gate_run(gate, card, RULE(3, 175, 0)), "declined unsupported");
    assert_int_equal(gate_balance(gate, card), 109);
}

TEST(a_fare_earns_points_once_however_its_reward_is_torn)
{
    const struct gemclub_macro ten = { GEMCLUB_AWARD, GEMCLUB_SFI_POINTS, 0, 10 };
    struct tg_link *second = any_site_card(site, 2, 0);

    add_rule(card, 1, ten);
    add_rule(second, 1, ten);
    for (enum tg_loss loss = TG_LOSE_COMMAND; loss <= TG_LOSE_ANSWER; loss++) {
        struct tg_request reward = RULE(1, 150, gate_run(gate, card, VERIFY)->seq);
        int64_t before = gate_balance(gate, card);

        assert_told(gate_tear(gate, card, reward, loss), "in_doubt card_lost 10");
        assert_told(gate_run(gate, second, reward), "declined nothing_owed");
        gate_wait(gate, 3600);
        assert_int_equal(gate_run(gate, card, reward)->outcome, TG_APPROVED);
        assert_told(gate_run(gate, card, reward), "declined nothing_owed");
        assert_int_equal(gate_balance(gate, card), before + 10);
    }
}

#define club_test(name) cmocka_unit_test_setup_teardown(name, open_club, close_club)

int main(void)
{
    const struct CMUnitTest tests[] = {
        club_test(a_typed_amount_is_whole_points_and_a_fraction_changes_nothing),
        club_test(points_pay_no_fare_and_stay_within_the_cards_limits),
        club_test(a_card_with_other_keys_is_not_verified),
        club_test(an_answer_with_a_wrong_mac_is_not_approved),
        club_test(a_tear_before_get_response_is_rolled_back_and_one_after_it_is_not),
        club_test(a_doubt_outlives_three_marks_elsewhere_and_is_not_guessed_after_four),
        club_test(only_a_rule_that_awards_is_run),
        club_test(a_fare_earns_points_once_however_its_reward_is_torn),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
