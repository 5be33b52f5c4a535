/*
 * Exchanges with real FM1208 cards, from the logs that github.com/klks/fmcos-python archives in
 * its docs folder. Given the same keys and random numbers, the virtual card must answer the same.
 */
#include "cardside/pboc/card.h"
#include "core/scheme/pboc_crypto.h"
#include "tests/support/check.h"

#define DENG_KEY "00112233445566778899AABBCCDDEEFF"

struct rig {
    struct tg_link *card;
    uint8_t random[8];
};

static void replay_random(void *source, uint8_t *out, size_t size)
{
    struct tg_reader in = tg_reader_of(tg_span_of(source, 8));

    tg_get_bytes(&in, out, size);
}

static void next_random(struct rig *rig, const char *random)
{
    struct tg_writer out = TG_WRITER(rig->random);

    tg_put_span(&out, hex("%s", random));
}

static void expect(struct rig *rig, const char *command, const char *expected)
{
    uint8_t bytes[TG_ANSWER_MAX + 2];
    struct tg_writer out = TG_WRITER(bytes);
    struct tg_answer answer = ask(rig->card, "%s", command);

    tg_put_answer(&out, &answer);
    assert_string_equal(hex_of(tg_written(&out)), expected);
}

static void add_key(struct rig *rig, const char *id, const char *header, const char *key)
{
    assert_int_equal(
        ask(rig->card, "80D401%s%02zX%s%s", id, 5 + hex("%s", key).size, header, key).sw, TG_SW_OK);
}

/* The FM1208 issuing log of 2016-11-23 opens a blank card so. */
static void erase(struct rig *rig, enum tg_protocol protocol)
{
    rig->card = tg_chip_link(tg_chip_new(&pboc_card_kind, protocol,
                                         (struct tg_random){ replay_random, rig->random }, NULL));
    next_random(rig, "53FD1F262EC4E6E2");
    expect(rig, "800E000000", "6982");
    expect(rig, "0084000008", "53FD1F262EC4E6E29000");
    expect(rig, "0082000008A0DBBFC1192FF24A", "9000");
    expect(rig, "800E000000", "9000");
    expect(rig, "80E00000073F005001F0FFFF", "9000");
}

static void make_purse(struct rig *rig, enum tg_protocol protocol, const char *tac_key)
{
    erase(rig, protocol);
    expect(rig, "80E03F0111380800F0F095FFFFA00000000386980701", "9000");
    expect(rig, "00A4040009A00000000386980701", "6F0B8409A000000003869807019000");
    expect(rig, "80E00000073F018F95F0FFFF", "9000");
    add_key(rig, "00", "34F0020000", tac_key);
    add_key(rig, "00", "3AF0EF0133", "1234");
    expect(rig, "80E00018072E0A17F0EFFFFF", "9000");
    expect(rig, "80E00002072F0208F000FF18", "9000");
    expect(rig, "00200000021234", "9000");
}

TEST(load_and_purchase_match_the_log_of_deng214)
{
    for (int protocol = TG_PROTOCOL_T1; protocol <= TG_PROTOCOL_T0; protocol++) {
        struct rig rig;

        make_purse(&rig, (enum tg_protocol)protocol, DENG_KEY);
        add_key(&rig, "00", "3EF0020000", DENG_KEY);
        add_key(&rig, "01", "3FF0020100", DENG_KEY);
        add_key(&rig, "02", "3FF0020000", DENG_KEY);
        next_random(&rig, "E0B84748");
        expect(&rig, "805000020B020000200000112233445510", "0000000000000000E0B84748EA411F909000");
        next_random(&rig, "C903814D");
        expect(&rig, "805000020B010000200000112233445510", "0000000000000100C903814D03976C229000");
        expect(&rig, "805200000B201612161058008AFA5718", "FA00066D9000");
        next_random(&rig, "584633C9");
        expect(&rig, "805001020B0000000001001122334455", "0000200000000000000000584633C99000");
        expect(&rig, "805401000F0000000020161216134600D45737C508", "8AF270DC66B54A6B9000");
        expect(&rig, "805A000602000108", "66B54A6B8AF270DC9000");
        tg_link_close(rig.card);
    }
}

TEST(load_balance_and_log_match_the_log_of_robur)
{
    struct rig rig;

    make_purse(&rig, TG_PROTOCOL_T1, "34343434343434341122334455667788");
    add_key(&rig, "00", "3FF0020001", "3F3F3F3F3F3F3F3F1122334455667788");
    next_random(&rig, "4E066548");
    expect(&rig, "805000020B000000001066666666666610", "00000000000000014E0665480D39ADBB9000");
    expect(&rig, "805200000B20240411212121097E98FE04", "A802863E9000");
    expect(&rig, "805C000204", "000000109000");
    expect(&rig, "00B201C400", "00010000000000001002666666666666202404112121219000");
    tg_link_close(rig.card);
}

TEST(load_of_a_used_card_matches_the_fudan_test_card)
{
    static const char key[] = "3F013F013F013F013F013F013F013F01";
    struct rig rig;

    make_purse(&rig, TG_PROTOCOL_T1, "34343434343434343434343434343434");
    add_key(&rig, "01", "3FF0020001", key);
    next_random(&rig, "00000000");
    /* That card had had 23 loads, of 26 in all. */
    for (uint16_t counter = 0; counter < 23; counter++) {
        struct pboc_transaction txn = { PBOC_TYPE_LOAD, counter == 0 ? 4 : 1,
                                        .card_counter = counter };
        struct pboc_key session = pboc_load_session(hex(key), &txn);
        uint8_t mac[PBOC_MAC_SIZE];

        pboc_load_mac2(&session, &txn, mac);
        ask(rig.card, "805000020B01%08X000000000000", txn.amount);
        ask(rig.card, "805200000B00000000000000%s", hex_of(TG_SPAN(mac)));
        expect(&rig, "00200000021234", "9000");
    }
    next_random(&rig, "06B825D7");
    expect(&rig, "805000020B0100000001112233445566", "0000001A0017000106B825D7684C81CE9000");
    expect(&rig, "805200000B201703101107349C8A0625", "16EAD5169000");
    tg_link_close(rig.card);
}

TEST(files_take_the_macs_of_the_issuing_log)
{
    struct rig rig;

    erase(&rig, TG_PROTOCOL_T1);
    add_key(&rig, "00", "36F002FF33", "FFFFFFFFFFFFFFFF");
    expect(&rig, "80E0000507A80030F0F0FFFF", "9000");
    next_random(&rig, "88BBE4E3");
    expect(&rig, "0084000004", "88BBE4E39000");
    expect(&rig,
           "04D6850034000122000001FFFF2200000000000006000120161028000000000001000100000000000000"
           "0000000000000020501231AE8D8774",
           "9000");
    tg_link_close(rig.card);

    make_purse(&rig, TG_PROTOCOL_T1, DENG_KEY);
    add_key(&rig, "00", "36F002FF33", "36363636363636363636363636363636");
    expect(&rig, "80E0001507A8001EF0F0FFFF", "9000");
    next_random(&rig, "A3BBCFC8");
    expect(&rig, "0084000004", "A3BBCFC89000");
    expect(&rig, "04D6950022000122000001FFFF0101000022000000000000062016010120501231000096E32EF1",
           "9000");
    tg_link_close(rig.card);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(load_and_purchase_match_the_log_of_deng214),
        cmocka_unit_test(load_balance_and_log_match_the_log_of_robur),
        cmocka_unit_test(load_of_a_used_card_matches_the_fudan_test_card),
        cmocka_unit_test(files_take_the_macs_of_the_issuing_log),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
