/*
 * Published vectors. Card logs and worked examples are from the write-ups archived in the docs
 * folder of github.com/klks/fmcos-python; each test names its own.
 */
#include "core/scheme/ecard_wire.h"
#include "tests/support/check.h"

#define COMMON_KEY "00112233445566778899AABBCCDDEEFF"
#define TUTORIAL_KEY "11223344556677888877665544332211"
#define BLANK_KEY "FFFFFFFFFFFFFFFF"

struct vector {
    const char *key, *tac_key;
    /* Type, amount, old balance, card counter, terminal counter, random, terminal, time. */
    const char *transaction;
    const char *session, *mac1, *mac2, *folded, *tac; /* NULL where the source has none */
};

static struct pboc_transaction transaction_of(const char *text)
{
    struct tg_reader in = tg_reader_of(hex("%s", text));
    struct pboc_transaction txn;

    txn.type = tg_get_u8(&in);
    txn.amount = tg_get_u32(&in);
    txn.balance = tg_get_u32(&in);
    txn.card_counter = tg_get_u16(&in);
    txn.terminal_counter = tg_get_u32(&in);
    tg_get_bytes(&in, txn.random, sizeof txn.random);
    tg_get_bytes(&in, txn.terminal, sizeof txn.terminal);
    tg_get_bytes(&in, txn.time, sizeof txn.time);
    assert_true(tg_reader_done(&in));
    return txn;
}

static void expect(struct tg_span actual, const char *expected)
{
    if (expected)
        assert_string_equal(hex_of(actual), expected);
}

static void check(const struct vector *vector)
{
    struct pboc_transaction txn = transaction_of(vector->transaction);
    bool purchase = txn.type == PBOC_TYPE_PURCHASE;
    struct pboc_key key =
        (purchase ? pboc_purchase_session : pboc_load_session)(hex("%s", vector->key), &txn);
    uint8_t mac[PBOC_MAC_SIZE];

    expect(pboc_key_bytes(&key), vector->session);
    (purchase ? pboc_purchase_mac1 : pboc_load_mac1)(&key, &txn, mac);
    expect(TG_SPAN(mac), vector->mac1);
    (purchase ? pboc_purchase_mac2 : pboc_load_mac2)(&key, &txn, mac);
    expect(TG_SPAN(mac), vector->mac2);
    if (!vector->tac_key)
        return;
    key = pboc_fold(hex("%s", vector->tac_key));
    expect(pboc_key_bytes(&key), vector->folded);
    (purchase ? pboc_purchase_tac : pboc_load_tac)(hex("%s", vector->tac_key), &txn, mac);
    expect(TG_SPAN(mac), vector->tac);
}

TEST(purchases_match_a_real_card_and_a_tutorial)
{
    static const struct vector vectors[] = {
        /* deng214's FMCOS card log, CSDN, 2019-06-12 */
        { COMMON_KEY, COMMON_KEY,
          "06 00000001 00000000 0000 00000000 584633C9 001122334455 20161216134600",
          "C08346DF9F1D457A", "D45737C5", "66B54A6B", "8888888888888888", "8AF270DC" },
        /* blog.csdn.net/slj_win/article/details/42240845 */
        { TUTORIAL_KEY, NULL,
          "06 00001000 00000000 0000 00000001 11223344 001122334455 20120229135100",
          "003238ABC57659DD", "F15CAB75", "56988A13", NULL, NULL },
    };

    for (size_t i = 0; i < TG_COUNT(vectors); i++)
        check(&vectors[i]);
}

TEST(loads_match_three_real_cards_and_a_tutorial)
{
    static const struct vector vectors[] = {
        /* deng214's log again, twice */
        { COMMON_KEY, COMMON_KEY,
          "02 00002000 00000000 0000 00000000 C903814D 001122334455 20161216105800",
          "11FDF264E8AEEFA3", "03976C22", "8AFA5718", "8888888888888888", "FA00066D" },
        { COMMON_KEY, NULL,
          "02 00002000 00000000 0000 00000000 E0B84748 001122334455 00000000000000",
          "7C45FBFB5B3A68F5", "EA411F90", NULL, NULL, NULL },
        /* robur's FMCOS card log, CSDN, 2024-04-11 */
        { "3F3F3F3F3F3F3F3F1122334455667788", "34343434343434341122334455667788",
          "02 00000010 00000000 0000 00000000 4E066548 666666666666 20240411212121",
          "3B75C79CFA8C2327", "0D39ADBB", "097E98FE", "25160770615243BC", "A802863E" },
        /* A Fudan test card, CSDN, 2018-08-15: equal halves, and a TAC key that folds to zero */
        { "3F013F013F013F013F013F013F013F01", "34343434343434343434343434343434",
          "02 00000001 0000001A 0017 00000000 06B825D7 112233445566 20170310110734",
          "6E76E8541E217D9A", "684C81CE", "9C8A0625", "0000000000000000", "16EAD516" },
        /* cnblogs.com/ttss/p/4280376.html */
        { TUTORIAL_KEY, NULL,
          "01 00001000 00000000 0000 00000000 11223344 001122334455 20111221214822",
          "9B1D924E05595603", "2988AE5A", "3A845BF0", NULL, NULL },
    };

    for (size_t i = 0; i < TG_COUNT(vectors); i++)
        check(&vectors[i]);
}

/* Loading a PSAM and a card, CSDN, 2016-12-20 */
TEST(diversification_matches_and_takes_its_last_factor_first)
{
    struct pboc_key one = pboc_diversify(hex(COMMON_KEY), hex("1122334455667788"));
    struct pboc_key stepwise = pboc_diversify(pboc_key_bytes(&one), hex("0102030405060708"));
    struct pboc_key two = pboc_diversify(hex(COMMON_KEY), hex("0102030405060708 1122334455667788"));

    assert_bytes(pboc_key_bytes(&one), "496BD7A3513644533100B54E71196528");
    assert_memory_equal(two.bytes, stepwise.bytes, PBOC_KEY_SIZE);
}

TEST(write_key_commands_match)
{
    static const struct {
        const char *key, *challenge, *clear, *command;
    } vectors[] = {
        /* Loading a PSAM and a card, as above */
        { COMMON_KEY, "5D72B3FD", "220000" COMMON_KEY,
          "84D400001CDCC0BB5793ABFCA2CA8C1624822F6E01A86A0B5CBED191DD8A9D4ADB" },
        /* "FMCOS uses ciphertext with MAC to add/modify keys" */
        { BLANK_KEY, "4C45BAB9", "F9F0F0AAFF1122334455667788",
          "84D40102147C87BC23140021B3AFEA67E6359DDCFED7C943F6" },
        { BLANK_KEY, "EF364818", "F9F0F0AAFF1122334455667788",
          "84D43901147C87BC23140021B3AFEA67E6359DDCFE9095E4E1" },
        { BLANK_KEY, "C0B3549C", "39F0F0AAFF1122334455667788",
          "84D4F902147E65DE142F66CA41AFEA67E6359DDCFE012EF5F5" },
    };

    for (size_t i = 0; i < TG_COUNT(vectors); i++) {
        struct tg_apdu plain;

        assert_true(tg_apdu_parse(hex("%s", vectors[i].command), &plain));
        plain.data = hex("%s", vectors[i].clear);
        struct tg_command command = tg_timecos_protect(
            &ecard_sam_dictionary, &plain, TG_TIMECOS_PROTECTION, hex("%s", vectors[i].key),
            hex("%s00000000", vectors[i].challenge).data);

        expect(tg_command_bytes(&command), vectors[i].command);
    }
}

TEST(secure_messaging_macs_match)
{
    static const struct {
        const char *key, *challenge, *message, *mac;
    } vectors[] = {
        /* An FM1208 issuing log, CSDN, 2016-11-23, twice */
        { "36363636363636363636363636363636", "A3BBCFC8",
          "04D6950022000122000001FFFF01010000220000000000000620160101205012310000", "96E32EF1" },
        { BLANK_KEY, "88BBE4E3",
          "04D6850034000122000001FFFF22000000000000060001201610280000000000010001000000000000000000"
          "000000000020501231",
          "AE8D8774" },
        /* fmcos-python's examples/test_mac.py */
        { BLANK_KEY BLANK_KEY, "D0FE4FB9", "04B0000004", "F09C8A19" },
        /* FMCOS 2.0 user manual, 7.3 */
        { "1122334455667788", "00000000", "0102030405060708", "A82A8CEB" },
    };

    for (size_t i = 0; i < TG_COUNT(vectors); i++) {
        uint8_t mac[PBOC_MAC_SIZE];

        tg_timecos_mac(hex("%s", vectors[i].key), hex("%s00000000", vectors[i].challenge).data,
                       hex("%s", vectors[i].message), mac);
        expect(TG_SPAN(mac), vectors[i].mac);
    }
}

TEST(external_authentication_matches)
{
    uint8_t cryptogram[TG_DES_BLOCK];

    /* FMCOS 2.0 user manual, 7.1 */
    pboc_cryptogram(hex("0102030405060708"), hex("BB83BFF3"), cryptogram);
    assert_bytes(TG_SPAN(cryptogram), "74B0047DD681D96C");
    /* Watchdata WD-CMC SAM technical manual 1.0 */
    pboc_cryptogram(hex("57415443484441544154696D65434F53"), hex("D389BF6745B93550"), cryptogram);
    assert_bytes(TG_SPAN(cryptogram), "C18A5B4B13402521");
    /* The FM1208 issuing log */
    pboc_cryptogram(hex(BLANK_KEY), hex("53FD1F262EC4E6E2"), cryptogram);
    assert_bytes(TG_SPAN(cryptogram), "A0DBBFC1192FF24A");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(purchases_match_a_real_card_and_a_tutorial),
        cmocka_unit_test(loads_match_three_real_cards_and_a_tutorial),
        cmocka_unit_test(diversification_matches_and_takes_its_last_factor_first),
        cmocka_unit_test(write_key_commands_match),
        cmocka_unit_test(secure_messaging_macs_match),
        cmocka_unit_test(external_authentication_matches),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
