/* An issued PBOC card's rules for money, its keys and its identity, against raw APDUs. */
#include <string.h>

#include "core/scheme/pboc_crypto.h"
#include "tests/support/any_site.h"

#define SELECT "00A4040008F054415047415445"
#define FACTORS "0000000000000042 5441504741544501"

struct rig {
    struct any_site *site;
    struct tg_link *card;
    struct pboc_transaction txn;
};

static struct pboc_key key_of(const struct tg_blob *master)
{
    return pboc_diversify(tg_blob_bytes(master), hex(FACTORS));
}

static uint16_t start(struct rig *rig, uint8_t p1, uint8_t type, uint32_t amount, uint8_t terminal)
{
    struct tg_answer answer =
        ask(rig->card, "8050%02X020B01%08X0000000000%02X", p1, amount, terminal);
    struct tg_reader in = tg_reader_of(tg_answer_data(&answer));

    rig->txn = (struct pboc_transaction){ type, amount, .terminal[5] = terminal };
    rig->txn.balance = tg_get_u32(&in);
    rig->txn.card_counter = tg_get_u16(&in);
    tg_get_span(&in, answer.size == PBOC_PURCHASE_ANSWER_SIZE ? 5 : 2);
    tg_get_bytes(&in, rig->txn.random, sizeof rig->txn.random);
    return answer.sw;
}

static uint16_t debit(struct rig *rig)
{
    struct pboc_key key = key_of(&rig->site->keys.pboc.purchase);
    struct pboc_key session = pboc_purchase_session(pboc_key_bytes(&key), &rig->txn);
    uint8_t mac[PBOC_MAC_SIZE];

    pboc_purchase_mac1(&session, &rig->txn, mac);
    return ask(rig->card, "805401000F 00000000 00000000000000 %s", hex_of(TG_SPAN(mac))).sw;
}

static uint16_t credit(struct rig *rig, const char *head, const struct tg_blob *master)
{
    struct pboc_key key = key_of(master);
    struct pboc_key session = pboc_load_session(pboc_key_bytes(&key), &rig->txn);
    uint8_t mac[PBOC_MAC_SIZE];

    pboc_load_mac2(&session, &rig->txn, mac);
    return ask(rig->card, "%s 00000000000000 %s", head, hex_of(TG_SPAN(mac))).sw;
}

static uint16_t load(struct rig *rig, uint32_t amount, const struct tg_blob *master)
{
    assert_int_equal(ask(rig->card, "0020000006%s", hex_of(tg_span_of_text(ANY_SITE_PBOC_PIN))).sw,
                     TG_SW_OK);
    uint16_t sw = start(rig, PBOC_FOR_LOAD, PBOC_TYPE_LOAD, amount, 1);

    return sw == TG_SW_OK ? credit(rig, "805200000B", master) : sw;
}

static uint16_t buy(struct rig *rig, uint32_t amount)
{
    uint16_t sw = start(rig, PBOC_FOR_PURCHASE, PBOC_TYPE_PURCHASE, amount, 1);

    return sw == TG_SW_OK ? debit(rig) : sw;
}

static uint16_t cancel(struct rig *rig, uint32_t amount, uint8_t terminal)
{
    uint16_t sw = start(rig, PBOC_FOR_CANCEL, PBOC_TYPE_CANCEL, amount, terminal);

    return sw == TG_SW_OK ? credit(rig, "805800000F 00000000", &rig->site->keys.pboc.purchase) : sw;
}

static uint32_t balance(struct rig *rig)
{
    struct tg_answer answer = ask(rig->card, "805C000204");

    assert_int_equal(answer.sw, TG_SW_OK);
    return tg_load(answer.data, 4);
}

static uint16_t send_with_mac(struct rig *rig, const char *plain, const struct tg_blob *master)
{
    struct pboc_key key = key_of(master);
    struct tg_answer challenge = ask(rig->card, "0084000004");
    struct tg_apdu apdu;

    memset(challenge.data + 4, 0, 4);
    assert_true(tg_apdu_parse(hex("%s", plain), &apdu));
    struct tg_command command =
        tg_timecos_protect(NULL, &apdu, TG_TIMECOS_WITH_MAC, pboc_key_bytes(&key), challenge.data);

    return ask(rig->card, "%s", hex_of(tg_command_bytes(&command))).sw;
}

/* An issued card, selected, that holds 1000. */
static int set_up(void **state)
{
    struct rig *rig = *state = test_malloc(sizeof *rig);

    rig->site = any_site_bare("pboc", TG_PROTOCOL_T1, 1);
    rig->card = any_site_card_numbered(rig->site, "42", 0);
    ask(rig->card, SELECT);
    assert_int_equal(load(rig, 1000, &rig->site->keys.pboc.load), TG_SW_OK);
    return 0;
}

static int tear_down(void **state)
{
    struct rig *rig = *state;

    any_site_free(rig->site);
    test_free(rig);
    return 0;
}

static void each_load_needs_the_pin_and_the_load_key(void **state)
{
    struct rig *rig = *state;

    assert_int_equal(start(rig, PBOC_FOR_LOAD, PBOC_TYPE_LOAD, 1, 1), TG_SW_SECURITY);
    assert_int_equal(ask(rig->card, "00200000023030").sw, TG_SW_TRIES_LEFT | 2);
    assert_int_equal(start(rig, PBOC_FOR_LOAD, PBOC_TYPE_LOAD, 1, 1), TG_SW_SECURITY);
    assert_int_equal(load(rig, 1, &rig->site->keys.pboc.purchase), PBOC_SW_BAD_MAC);
    assert_int_equal(load(rig, PBOC_BALANCE_MAX - 999, &rig->site->keys.pboc.load),
                     TG_SW_CONDITIONS);
    assert_int_equal(balance(rig), 1000);
}

static void purchase_is_taken_once_and_within_the_balance(void **state)
{
    struct rig *rig = *state;

    assert_int_equal(buy(rig, 1001), PBOC_SW_NO_FUNDS);
    assert_int_equal(ask(rig->card, "805A0006020001").sw, PBOC_SW_NO_PROOF);
    assert_int_equal(buy(rig, 400), TG_SW_OK);
    assert_int_equal(debit(rig), PBOC_SW_WRONG_STATE);
    assert_int_equal(ask(rig->card, "805A0006020001").sw, TG_SW_OK);
    assert_int_equal(ask(rig->card, "805A0009020001").sw, PBOC_SW_NO_PROOF);
    start(rig, PBOC_FOR_PURCHASE, PBOC_TYPE_PURCHASE, 1, 1);
    assert_int_equal(balance(rig), 600);
    assert_int_equal(debit(rig), PBOC_SW_WRONG_STATE);
}

static void capp_record_changes_with_the_debit_or_not_at_all(void **state)
{
    struct rig *rig = *state;

    for (uint32_t right = 0; right <= 1; right++) {
        start(rig, PBOC_FOR_CAPP, PBOC_TYPE_CAPP, 100, 1);
        assert_int_equal(ask(rig->card, "80DCAAC8B0 AAAE00 01%0344d", 0).sw, TG_SW_OK);
        rig->txn.amount = 99 + right;
        assert_int_equal(debit(rig), right ? TG_SW_OK : PBOC_SW_BAD_MAC);
        assert_int_equal(ask(rig->card, "00B201CC00").data[3], right);
        assert_int_equal(balance(rig), 1000 - 100 * right);
    }
    assert_int_equal(ask(rig->card, "80DCAAC8B0 AAAE00 %0346d", 0).sw, PBOC_SW_WRONG_STATE);
    assert_int_equal(ask(rig->card, "00DC01CCB0 AAAE00 %0346d", 0).sw, TG_SW_MAC_MISSING);
}

static void only_the_last_charge_is_cancelled_once_by_its_terminal(void **state)
{
    struct rig *rig = *state;

    assert_int_equal(cancel(rig, 0, 0), TG_SW_CONDITIONS);
    buy(rig, 100);
    buy(rig, 200);
    assert_int_equal(buy(rig, 0), TG_SW_OK);
    struct tg_answer last = ask(rig->card, "8056000217");

    assert_bytes(tg_answer_data(&last), "0002 000000 000000C8 06 000000000001 00000000000000");
    assert_int_equal(cancel(rig, 100, 1), TG_SW_CONDITIONS);
    assert_int_equal(cancel(rig, 200, 2), TG_SW_CONDITIONS);
    assert_int_equal(cancel(rig, 200, 1), TG_SW_OK);
    assert_int_equal(ask(rig->card, "805A0022020004").sw, TG_SW_OK);
    assert_int_equal(cancel(rig, 200, 1), TG_SW_CONDITIONS);
    assert_int_equal(cancel(rig, 100, 1), TG_SW_CONDITIONS);
    assert_int_equal(ask(rig->card, "8056000217").sw, TG_SW_NO_RECORD);
    assert_int_equal(balance(rig), 900);
}

static void maintenance_key_writes_the_product_and_nothing_of_the_issuers(void **state)
{
    struct rig *rig = *state;
    const struct pboc_keys *keys = &rig->site->keys.pboc;

    assert_int_equal(ask(rig->card, "00D685000107").sw, TG_SW_MAC_MISSING);
    assert_int_equal(send_with_mac(rig, "00D685000107", &keys->purchase), PBOC_SW_BAD_MAC);
    assert_int_equal(send_with_mac(rig, "00D685000107", &keys->maintenance), TG_SW_OK);
    assert_int_equal(ask(rig->card, "00B0850001").data[0], 7);
    assert_int_equal(send_with_mac(rig, "00D695000107", &keys->maintenance), TG_SW_SECURITY);
    assert_int_equal(send_with_mac(rig, "00D696000107", &keys->maintenance), TG_SW_SECURITY);
    assert_int_equal(ask(rig->card, "00A40000020002").sw, TG_SW_OK);
    assert_int_equal(send_with_mac(rig, "00D600000107", &keys->maintenance), TG_SW_WRONG_FILE_TYPE);
}

static void blocked_application_pays_nothing_until_unblocked(void **state)
{
    struct rig *rig = *state;
    const struct pboc_keys *keys = &rig->site->keys.pboc;

    assert_int_equal(send_with_mac(rig, "801E0000", &keys->purchase), PBOC_SW_BAD_MAC);
    assert_int_equal(send_with_mac(rig, "801E0000", &keys->maintenance), TG_SW_OK);
    assert_int_equal(ask(rig->card, SELECT).sw, TG_SW_UNSUPPORTED);
    assert_int_equal(buy(rig, 1), TG_SW_UNSUPPORTED);
    assert_int_equal(send_with_mac(rig, "80180000", &keys->maintenance), TG_SW_OK);
    assert_int_equal(buy(rig, 1), TG_SW_OK);
    assert_int_equal(send_with_mac(rig, "801E0001", &keys->maintenance), TG_SW_OK);
    assert_int_equal(send_with_mac(rig, "80180000", &keys->maintenance), PBOC_SW_LOCKED);
    assert_int_equal(buy(rig, 1), PBOC_SW_LOCKED);
}

static void identity_is_proved_once_for_each_challenge(void **state)
{
    struct rig *rig = *state;
    struct pboc_key key = key_of(&rig->site->keys.pboc.identify);
    struct tg_answer challenge = ask(rig->card, "0084000004");
    struct pboc_key session =
        pboc_identify_session(pboc_key_bytes(&key), challenge.data, hex("01020304").data);
    uint8_t mac[PBOC_MAC_SIZE];

    pboc_identify_mac1(&session, hex("845700000A 000000000001 01").data, mac);
    const char *command =
        hex_of(hex("845700000F 000000000001 01 01020304 %s", hex_of(TG_SPAN(mac))));
    struct tg_answer answer = ask(rig->card, "%s", command);

    assert_bytes(
        tg_span_of(answer.data, 37),
        "000000000001 5354414646203700000000000000000000000000 00000000 01 20310105 00 00");
    pboc_identify_mac2(&session, answer.data, hex("01020304").data, mac);
    assert_memory_equal(answer.data + 37, mac, sizeof mac);
    assert_int_equal(ask(rig->card, "%s", command).sw, TG_SW_CONDITIONS);
    ask(rig->card, "0084000004");
    assert_int_equal(ask(rig->card, "%s", command).sw, PBOC_SW_BAD_MAC);
}

static void random_commands_move_no_money(void **state)
{
    static const uint8_t parameters[] = {
        0, 0, 0, 1, 2, 3, 0x22, 0x85, 0x95, 0xAA, 0xC4, 0xC8, 0xCC
    };
    static const uint8_t sizes[] = { 0, 2, 4, 7, 8, 11, 15, 21, 43, 255 };
    static const uint16_t codes[] = { 0x00A4, 0x0084, 0x0082, 0x0020, 0x00B0, 0x00B2, 0x00D6,
                                      0x00DC, 0x00E2, 0x04D6, 0x04E2, 0x800E, 0x8050, 0x8052,
                                      0x8054, 0x8056, 0x8058, 0x805A, 0x805C, 0x80D4, 0x84D4,
                                      0x80DC, 0x80E0, 0x8418, 0x841E, 0x8457 };
    struct rig *rig = *state;
    struct tg_random random = rig->site->issuing.random;

    for (unsigned i = 0; i < 10000; i += test_stride()) {
        uint8_t data[TG_DATA_MAX];
        uint16_t code = codes[tg_random_below(random, TG_COUNT(codes))];
        uint8_t p1 = parameters[tg_random_below(random, sizeof parameters)];
        uint8_t p2 = parameters[tg_random_below(random, sizeof parameters)];
        size_t size = sizes[tg_random_below(random, sizeof sizes)];
        struct tg_command command;
        struct tg_answer answer;
        struct tg_error error;

        tg_random_fill(random, data, size);
        if (tg_random_below(random, 2))
            start(rig, PBOC_FOR_CAPP, PBOC_TYPE_CAPP, 1, 1);
        command = tg_command_of(NULL, code, p1, p2, tg_span_of(data, size), size ? TG_LE_NONE : 4);
        assert_ok(tg_link_transmit(rig->card, &command, &answer, &error), &error);
        if (code == TG_ISO_SELECT)
            ask(rig->card, SELECT);
    }
    assert_int_equal(balance(rig), 1000);
    assert_int_equal(buy(rig, 1), TG_SW_OK);
}

#define card_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        card_test(each_load_needs_the_pin_and_the_load_key),
        card_test(purchase_is_taken_once_and_within_the_balance),
        card_test(capp_record_changes_with_the_debit_or_not_at_all),
        card_test(only_the_last_charge_is_cancelled_once_by_its_terminal),
        card_test(maintenance_key_writes_the_product_and_nothing_of_the_issuers),
        card_test(blocked_application_pays_nothing_until_unblocked),
        card_test(identity_is_proved_once_for_each_challenge),
        card_test(random_commands_move_no_money),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
