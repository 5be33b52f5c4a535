#include <string.h>

#include "cardside/field.h"
#include "cardside/gemclub/card.h"
#include "core/scheme/gemclub_profile.h"
#include "issuer/scheme/gemclub.h"
#include "issuer/scheme/gemclub_keys.h"
#include "issuer/scheme/gemclub_rules.h"
#include "sam-emul/ecard/sam.h"
#include "tests/issuer/random_keys.h"
#include "tests/support/scratch.h"

enum {
    FIRST_DAY = 20458, /* 2026-01-05 */
    LAST_DAY = FIRST_DAY + 365,
};

struct desk {
    uint64_t seed;
    struct gemclub_keys keys;
    struct gemclub_profile profile;
    struct tg_issuing site;
    struct tg_link *card;
    struct tg_error error;
};

static const struct tg_card_order order = { .id = "42",
                                            .first_day = FIRST_DAY,
                                            .last_day = LAST_DAY };
static const uint8_t number[GEMCLUB_NUMBER_SIZE] = { [7] = 0x42 };
static const struct gemclub_card_rule per_fare = {
    .sfi = 7,
    .version = 3,
    .macros = { { GEMCLUB_AWARD, GEMCLUB_SFI_POINTS, 100, 2 },
                { GEMCLUB_AWARD, GEMCLUB_SFI_POINTS, 0, 5 } },
    .macro_count = 2,
};

static struct tg_link *blank(struct desk *desk, const struct tg_chip_kind *kind)
{
    return tg_chip_link(tg_chip_new(kind, TG_PROTOCOL_T1, desk->site.random, NULL));
}

static void open_desk(struct desk *desk)
{
    *desk = (struct desk){ .seed = 1 };
    desk->site = (struct tg_issuing){ .keys = &desk->keys,
                                      .profile = &desk->profile,
                                      .terminal = 1,
                                      .random = tg_random_seeded(&desk->seed) };
    tg_settings_default(gemclub_scheme.settings, &desk->profile, 0);
    random_keys(&gemclub_issuer, desk->site.random, &desk->keys);
    desk->card = blank(desk, &gemclub_card_kind);
}

static enum tg_status issue(struct desk *desk, struct tg_link *card)
{
    return gemclub_issuer.issue_card(&desk->site, card, &order, &desk->error);
}

static struct tg_link *sam_of(struct desk *desk, const char *type)
{
    struct tg_link *sam = blank(desk, &ecard_sam_kind);

    assert_ok(gemclub_issuer.issue_sam(&desk->site, sam, type, &desk->error), &desk->error);
    assert_int_equal(ask(sam, "00A4040010 %s", hex_of(ecard_aid)).sw, TG_SW_OK);
    return sam;
}

static struct tg_answer send(struct tg_link *link, struct tg_command command)
{
    return ask(link, "%s", hex_of(tg_command_bytes(&command)));
}

static uint32_t element(struct tg_link *card, uint8_t tag)
{
    struct tg_answer answer = send(card, gemclub_read_parameter(tag, 1));

    assert_int_equal(answer.sw, TG_SW_OK);
    return tg_load(answer.data, answer.size);
}

static void sam_mac(struct tg_link *sam, struct gemclub_text text, uint8_t mac[GEMCLUB_MAC_SIZE])
{
    memset(mac, 0, GEMCLUB_MAC_SIZE);
    for (size_t i = 0; i < text.blocks; i++)
        memcpy(mac, send(sam, gemclub_sam_step(&text, i, mac)).data, GEMCLUB_MAC_SIZE);
}

/* As a terminal would. Returns the first refusal, the SAM's or the card's. */
static uint16_t transact(struct desk *desk, struct tg_link *sam, enum gemclub_key_id key,
                         struct gemclub_transaction transaction)
{
    struct gemclub_request request = gemclub_transaction_request(&transaction);
    struct tg_answer information = send(desk->card, gemclub_read_information());
    uint16_t ctc = (uint16_t)(element(desk->card, GEMCLUB_TAG_CTC) + 1);
    struct tg_answer answer = send(sam, gemclub_sam_start(key, information.data, number));
    struct gemclub_key proof_key =
        gemclub_card_key(tg_blob_bytes(&desk->keys.proof), information.data, number);
    struct gemclub_receipt receipt;
    uint8_t mac[GEMCLUB_MAC_SIZE];

    if (answer.sw != TG_SW_OK)
        return answer.sw;
    sam_mac(sam, gemclub_command_text(&request, ctc), mac);
    answer = send(desk->card, gemclub_command_of(&request, mac));
    if (answer.sw != TG_SW_OK)
        return answer.sw;
    assert_true(gemclub_parse_receipt(tg_answer_data(&answer), &request, &receipt));
    sam_mac(sam, gemclub_answer_text(&request, mac, &receipt), mac);
    assert_memory_equal(mac, receipt.mac, sizeof mac);
    gemclub_mac(&proof_key, gemclub_proof_text(&request, information.data, &receipt), mac);
    assert_memory_equal(mac, receipt.proof, sizeof mac);
    return TG_SW_OK;
}

static struct gemclub_transaction today(enum gemclub_action action, uint8_t sfi, uint32_t amount)
{
    return (struct gemclub_transaction){ action, sfi, { 1 }, FIRST_DAY, amount };
}

/* The manual's forms have no figures left. The defaults were made by `openssl enc -des-ede`. */
TEST(the_ceremony_yields_the_batch_key_and_checks_both_values)
{
    struct gemclub_key mother;
    struct desk desk;

    open_desk(&desk);
    assert_ok(gemclub_recover_batch_key(&desk.keys, &mother, &desk.error), &desk.error);
    assert_memory_equal(mother.bytes, "tapgate GemClub1", sizeof mother.bytes);
    desk.keys.batch_seed_bb.bytes[0] ^= 1;
    assert_int_equal(issue(&desk, desk.card), TG_ERR_INPUT);
    assert_contains(desk.error.message, "mother batch key has the check value");
    assert_contains(desk.error.message, "not A407CC");
    desk.keys.customer_key.bytes[0] ^= 2;
    assert_int_equal(issue(&desk, desk.card), TG_ERR_INPUT);
    assert_contains(desk.error.message, "not 9B9384");
    assert_int_equal(element(desk.card, GEMCLUB_TAG_CTC), 0);
    tg_link_close(desk.card);
}

TEST(a_credit_sam_awards_and_a_debit_sam_only_redeems)
{
    struct desk desk;

    open_desk(&desk);
    assert_ok(issue(&desk, desk.card), &desk.error);
    struct tg_link *credit = sam_of(&desk, "credit");
    struct tg_link *debit = sam_of(&desk, "debit");
    struct gemclub_transaction award = today(GEMCLUB_AWARD, 1, 100);

    assert_int_equal(transact(&desk, credit, GEMCLUB_KEY_AWARD, award), TG_SW_OK);
    assert_int_equal(transact(&desk, debit, GEMCLUB_KEY_AWARD, award), ECARD_SW_NO_KEY);
    assert_int_equal(transact(&desk, debit, GEMCLUB_KEY_REDEEM, award), TG_SW_SECURITY);
    assert_int_equal(transact(&desk, credit, GEMCLUB_KEY_PROOF, award), ECARD_SW_NO_KEY);
    assert_int_equal(transact(&desk, debit, GEMCLUB_KEY_REDEEM, today(GEMCLUB_REDEEM, 1, 30)),
                     TG_SW_OK);
    award.day = LAST_DAY + 1;
    assert_int_equal(transact(&desk, credit, GEMCLUB_KEY_AWARD, award), TG_SW_CONDITIONS);
    assert_int_equal(element(desk.card, GEMCLUB_TAG_BALANCE), 70);
    tg_link_close(credit);
    tg_link_close(debit);
    tg_link_close(desk.card);
}

static void assert_issued(struct tg_link *card)
{
    /* Tag and SFI, and the conditions there. */
    static const char *const groups[][2] = {
        { "2001", "9E009E0001" }, { "6001", "9E00058283" }, { "4001", "9E00" },
        { "4002", "9E00" },       { "4003", "8400" },       { "4004", "8200" },
        { "4005", "8300" },       { "C002", "9E000F" },     { "C003", "9E000F" },
        { "C004", "9E000F" },     { "C005", "9E000F" },     { "C01E", "9E000F" },
    };
    struct tg_answer answer;

    for (size_t i = 0; i < TG_COUNT(groups); i++) {
        answer = ask(card, "80BE %s 08 0000000000000000", groups[i][0]);
        assert_string_equal(hex_of(tg_answer_data(&answer)), groups[i][1]);
    }
    assert_int_equal(ask(card, "80BEC001 08 0000000000000000").sw, TG_SW_NO_FILE);
    assert_int_equal(ask(card, "00A4040008 F047454D434C5542").sw, TG_SW_OK);
    answer = ask(card, "00B2011400");
    assert_bytes(tg_answer_data(&answer), "0000000000000042 260105 270105");
}

TEST(an_issued_card_is_closed_and_is_never_issued_again)
{
    struct desk desk;

    open_desk(&desk);
    assert_ok(issue(&desk, desk.card), &desk.error);
    assert_issued(desk.card);
    uint32_t ctc = element(desk.card, GEMCLUB_TAG_CTC);

    assert_int_equal(issue(&desk, desk.card), TG_ERR_INPUT);
    assert_contains(desk.error.message, "already issued");
    assert_int_equal(element(desk.card, GEMCLUB_TAG_CTC), ctc);
    tg_link_close(desk.card);
}

TEST(issuing_that_was_cut_short_can_be_run_again)
{
    struct tg_field field;
    struct desk desk;

    open_desk(&desk);
    tg_field_init(&field, desk.card);
    assert_ok(issue(&desk, &field.link), &desk.error);
    size_t exchanges = field.exchanges;

    for (size_t at = 0; at < exchanges; at += test_stride()) {
        struct tg_link *card = blank(&desk, &gemclub_card_kind);

        tg_field_init(&field, card);
        tg_field_tear(&field, at, TG_LOSE_COMMAND);
        assert_int_equal(issue(&desk, &field.link), TG_ERR_GONE);
        tg_field_init(&field, card);
        /* The last exchange only fetches the answer to the identity record. */
        assert_int_equal(issue(&desk, &field.link), at + 1 < exchanges ? TG_OK : TG_ERR_INPUT);
        assert_issued(card);
        tg_link_close(card);
    }
    tg_link_close(desk.card);
}

TEST(a_key_that_was_refused_is_not_shown_again)
{
    const struct tg_refusals refusals = { "refusals" };
    struct gemclub_key other;
    struct desk desk;

    open_desk(&desk);
    desk.site.refusals = &refusals;
    desk.keys.batch_seed_aa.bytes[0] ^= 1;
    other = gemclub_mother_batch_key(tg_blob_bytes(&desk.keys.customer_key),
                                     tg_blob_bytes(&desk.keys.batch_seed_aa),
                                     tg_blob_bytes(&desk.keys.batch_seed_bb));
    tg_des_check_value(TG_SPAN(other.bytes), desk.keys.batch_kvc.bytes);
    for (int i = 0; i < 4; i++)
        assert_int_equal(issue(&desk, desk.card), TG_ERR_CREDENTIAL);
    assert_int_equal(element(desk.card, GEMCLUB_TAG_CTC), 1);
    tg_link_close(desk.card);
}

TEST(orders_that_a_card_cannot_hold_are_refused)
{
    const struct tg_card_order orders[] = {
        { .id = "12345678901234567", .first_day = FIRST_DAY, .last_day = LAST_DAY },
        { .id = "1", .first_day = LAST_DAY, .last_day = FIRST_DAY },
        { .id = "1", .first_day = 10000, .last_day = LAST_DAY },
        { .id = "1", .first_day = FIRST_DAY, .last_day = LAST_DAY, .autoload = 1 },
        { .id = "1", .first_day = FIRST_DAY, .last_day = LAST_DAY, .rider = "child" },
    };
    char id[TG_CARD_ID_SIZE];
    struct tg_error error;

    for (size_t i = 0; i < TG_COUNT(orders); i++)
        assert_int_equal(gemclub_issuer.check_order(&orders[i], id, &error), TG_ERR_INPUT);
    assert_ok(gemclub_issuer.check_order(&order, id, &error), &error);
    assert_string_equal(id, "0000000000000042");
}

TEST(a_rule_is_made_listed_run_and_deleted)
{
    struct gemclub_transaction fare = today(GEMCLUB_USE_RULE, per_fare.sfi, 350);
    struct gemclub_card_rules rules;
    struct desk desk;

    open_desk(&desk);
    assert_int_equal(gemclub_list_rules(desk.card, &rules, &desk.error), TG_ERR_INPUT);
    assert_ok(issue(&desk, desk.card), &desk.error);
    struct tg_link *sam = sam_of(&desk, "credit");

    assert_ok(gemclub_create_rule(&desk.site, desk.card, &per_fare, &desk.error), &desk.error);
    assert_int_equal(gemclub_create_rule(&desk.site, desk.card, &per_fare, &desk.error),
                     TG_ERR_INPUT);
    assert_ok(gemclub_list_rules(desk.card, &rules, &desk.error), &desk.error);
    assert_int_equal(rules.count, 1);
    assert_int_equal(rules.items[0].version, 3);
    assert_int_equal(rules.items[0].macro_count, 2);
    assert_int_equal(rules.items[0].macros[0].unit, 100);
    assert_int_equal(transact(&desk, sam, GEMCLUB_KEY_AWARD, fare), TG_SW_OK);
    assert_int_equal(element(desk.card, GEMCLUB_TAG_BALANCE), 3 * 2 + 5);
    assert_ok(gemclub_delete_rule(&desk.site, desk.card, 7, &desk.error), &desk.error);
    assert_int_equal(transact(&desk, sam, GEMCLUB_KEY_AWARD, fare), TG_SW_NO_FILE);
    assert_int_equal(gemclub_delete_rule(&desk.site, desk.card, 7, &desk.error), TG_ERR_INPUT);
    tg_link_close(sam);
    tg_link_close(desk.card);
}

TEST(a_rule_that_was_cut_short_is_not_allowed_and_gives_way)
{
    struct tg_field field;
    struct desk desk;

    open_desk(&desk);
    assert_ok(issue(&desk, desk.card), &desk.error);
    for (size_t at = 0;; at++) {
        tg_field_init(&field, desk.card);
        tg_field_tear(&field, at, TG_LOSE_COMMAND);
        if (gemclub_create_rule(&desk.site, &field.link, &per_fare, &desk.error) == TG_OK)
            break;
        assert_int_equal(desk.error.status, TG_ERR_GONE);
        assert_int_equal(element(desk.card, GEMCLUB_TAG_RULES_ALLOWED), 0);
    }
    assert_int_equal(element(desk.card, GEMCLUB_TAG_RULES_ALLOWED), 0x40);
    tg_link_close(desk.card);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_ceremony_yields_the_batch_key_and_checks_both_values),
        cmocka_unit_test(a_credit_sam_awards_and_a_debit_sam_only_redeems),
        cmocka_unit_test(an_issued_card_is_closed_and_is_never_issued_again),
        cmocka_unit_test(issuing_that_was_cut_short_can_be_run_again),
        scratch_test(a_key_that_was_refused_is_not_shown_again),
        cmocka_unit_test(orders_that_a_card_cannot_hold_are_refused),
        cmocka_unit_test(a_rule_is_made_listed_run_and_deleted),
        cmocka_unit_test(a_rule_that_was_cut_short_is_not_allowed_and_gives_way),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
