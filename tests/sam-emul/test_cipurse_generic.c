/* The CIPURSE SAM's bare ciphers, through PERFORM_SYMCRYPTO. */
#include <string.h>

#include "core/scheme/cipurse_generic_wire.h"
#include "tests/support/cipurse_sam_bench.h"

#define HEAD "6BC1BEE22E409F96E93D7E117393172A"
#define TAIL "AE2D8A571E03AC9C9EB76FAC45AF8E51"
#define SHORT_TAIL "AE2D8A"
#define IV "000102030405060708090A0B0C0D0E0F"

enum {
    ENCIPHER = CIPURSE_GENERIC_ENCIPHER,
    DECIPHER = CIPURSE_GENERIC_DECIPHER,
    MAC = CIPURSE_GENERIC_MAC,
    VERIFY = CIPURSE_GENERIC_VERIFY,
    MORE = CIPURSE_GENERIC_MORE_FOLLOWS,
    CONTINUED = CIPURSE_GENERIC_CONTINUED,
    WITH_IV = CIPURSE_GENERIC_WITH_IV,
    CBC = CIPURSE_GENERIC_CBC,
    ZEROS = CIPURSE_GENERIC_PAD_ZEROS,
    MARKED = CIPURSE_GENERIC_PAD_MARKED,
    ANY_USE = CIPURSE_SAM_KEY_GENERIC | CIPURSE_SAM_KEY_PROTECT | CIPURSE_SAM_KEY_CHECK,
};

/*
 * `ecb` and `cbc` are of HEAD TAIL, and the MACs of HEAD SHORT_TAIL with padding methods 1 and 2.
 * The AES ciphertexts are those of NIST SP 800-38A, F.1 and F.2; the rest is from `openssl enc`.
 */
static const struct vector {
    unsigned cipher;
    int block;
    const char *key, *ecb, *cbc, *mac1, *mac2;
} vectors[] = {
    { CIPURSE_SAM_DES, 8, "0123456789ABCDEF",
      "7277A00DC1C1C36B2256338B7A9F36EF6E511022CFEBEC489A4A53A1C7D22E5B",
      "498F28FC0EFBBBD46A44291BE66A214BA639A43C8A41DAC807D1904F52A94726", "4ED30BF0D6A1AC45",
      "89EA3A022ACF2FBA" },
    { CIPURSE_SAM_TDES2, 8, "0123456789ABCDEF23456789ABCDEF01",
      "06EDE3D82884090AFF322C19F0518486730576972A666E58B6C88CF107340D3D",
      "EBBBF774ADB48EB5471016D5FF74521D46211AA17AE09CCA0F97C8F28C913C1F", "901EDC63164EBF2A",
      "B2A5EB39361B4E98" },
    { CIPURSE_SAM_TDES3, 8, "0123456789ABCDEF23456789ABCDEF01456789ABCDEF0123",
      "714772F339841D34267FCC4BD2949CC3EE11C22A576A303876183F99C0B6DE87",
      "DF4FB48A5C3414FA340A1553EFAE84317B4C6AAB8845FB9247EE5E08514DD2BC", "1521B858F8ED045E",
      "065F77854C8A86D3" },
    { CIPURSE_SAM_AES128, 16, "2B7E151628AED2A6ABF7158809CF4F3C",
      "3AD77BB40D7A3660A89ECAF32466EF97F5D3D58503B9699DE785895A96FDBAAF",
      "7649ABAC8119B246CEE98E9B12E9197D5086CB9B507219EE95DB113A917678B2",
      "03884E9F1F687C70A013573E2B18FEDD", "EBA7E701119BD24322409614EB7E20A5" },
    { CIPURSE_SAM_AES192, 16, "8E73B0F7DA0E6452C810F32B809079E562F8EAD2522C6B7B",
      "BD334F1D6E45F25FF712A214571FA5CC974104846D0AD3AD7734ECB3ECEE4EEF",
      "4F021DB243BC633D7178183A9FA071E8B4D9ADA9AD7DEDF4E5E738763F69145A",
      "590A7C60A5AF4965917B23524FBF0F3B", "08B9EB6D6A4E6146D462C1155BF8FC2D" },
    { CIPURSE_SAM_AES256, 16, "603DEB1015CA71BE2B73AEF0857D77811F352C073B6108D72D9810A30914DFF4",
      "F3EED1BDB5D2A03C064B5A7E3DB181F8591CCB10D410ED26DC5BA74A31362870",
      "F58C4C04D6E5F1BA779EABFB5F7BFBD69CFC4E967EDB808D679F777BC6702C7D",
      "A5950A6835448C1BEE369B691EF2C292", "165A97C109DD6C104E58D766AF0E425F" },
};

static const struct vector *const aes = &vectors[3];

static struct tg_answer perform(struct sam_bench *sam, unsigned operation, unsigned flags,
                                struct tg_span data)
{
    if (data.size == 0)
        return ask(sam->link, "805A %02X %02X 00", operation, flags);
    return ask(sam->link, "805A %02X %02X %02zX %s 00", operation, flags, data.size, hex_of(data));
}

static void expect_refusal(struct tg_answer answer, uint16_t sw)
{
    assert_int_equal(answer.sw, sw);
    assert_int_equal(answer.size, 0);
}

static void start(struct sam_bench *sam, unsigned cipher, const char *key, uint8_t use)
{
    sam_bench_start(sam, TG_PROTOCOL_T1, NULL);
    sam_bench_ready(sam, CIPURSE_SAM_TYPE_GENERIC);
    sam_bench_load(sam, CIPURSE_SAM_TRANSACTION, 1, (uint8_t)cipher, key, use);
}

TEST(every_cipher_matches_nist_and_openssl)
{
    struct sam_bench sam = { 0 };

    for (const struct vector *v = vectors; v < vectors + TG_COUNT(vectors); v++) {
        unsigned cbc = v->cipher | CBC;

        start(&sam, v->cipher, v->key, ANY_USE);
        assert_data(perform(&sam, ENCIPHER, 0, hex("0001 %02X" HEAD TAIL, v->cipher)), v->ecb);
        assert_data(perform(&sam, DECIPHER, 0, hex("0001 %02X %s", v->cipher, v->ecb)), HEAD TAIL);
        assert_data(perform(&sam, ENCIPHER, WITH_IV,
                            hex("0001 %02X %.*s" HEAD TAIL, cbc, 2 * v->block, IV)),
                    v->cbc);
        assert_data(perform(&sam, DECIPHER, WITH_IV,
                            hex("0001 %02X %.*s %s", cbc, 2 * v->block, IV, v->cbc)),
                    HEAD TAIL);
        assert_data(perform(&sam, MAC, 0, hex("0001 %02X" HEAD SHORT_TAIL, cbc | ZEROS)), v->mac1);
        assert_data(perform(&sam, MAC, 0, hex("0001 %02X" HEAD SHORT_TAIL, cbc | MARKED)), v->mac2);
        assert_data(
            perform(&sam, VERIFY, 0, hex("0001 %02X" HEAD SHORT_TAIL "%s", cbc | MARKED, v->mac2)),
            "");
        expect_refusal(
            perform(&sam, VERIFY, 0, hex("0001 %02X" HEAD SHORT_TAIL "%s", cbc | MARKED, v->mac1)),
            TG_SW_MAC_WRONG);
    }
    sam_bench_close(&sam);
}

TEST(chain_gives_what_one_command_would_and_counts_once)
{
    struct sam_bench sam = { 0 };

    for (const struct vector *v = vectors; v < vectors + TG_COUNT(vectors); v++) {
        unsigned cbc = v->cipher | CBC;
        struct cipurse_sam_key_info info;

        start(&sam, v->cipher, v->key, ANY_USE);
        perform(&sam, ENCIPHER, WITH_IV | MORE, hex("0001 %02X %.*s" HEAD, cbc, 2 * v->block, IV));
        assert_data(perform(&sam, ENCIPHER, CONTINUED, hex(TAIL)), v->cbc + strlen(HEAD));
        assert_data(perform(&sam, DECIPHER, WITH_IV | MORE,
                            hex("0001 %02X %.*s %.32s", cbc, 2 * v->block, IV, v->cbc)),
                    HEAD);
        assert_data(perform(&sam, DECIPHER, CONTINUED, hex("%s", v->cbc + strlen(HEAD))), TAIL);
        assert_data(perform(&sam, MAC, MORE, hex("0001 %02X" HEAD, cbc | MARKED)), "");
        assert_data(perform(&sam, MAC, CONTINUED, hex(SHORT_TAIL)), v->mac2);
        expect_refusal(perform(&sam, MAC, CONTINUED, hex(SHORT_TAIL)), TG_SW_CONDITIONS);
        struct tg_answer answer = ask(sam.link, "80540000 03 80 0001 00");

        assert_true(cipurse_sam_parse_key_info(tg_answer_data(&answer), &info));
        assert_int_equal(info.counter, INT32_MAX - 3);
    }
    sam_bench_close(&sam);
}

/* ISO 9797-1 annex B, MAC algorithm 3, of "Now is the time for all ". */
TEST(retail_mac_matches_iso_9797)
{
    static const char head[] = "4E6F772069732074", tail[] = "68652074696D6520666F7220616C6C20";
    struct sam_bench sam = { 0 };

    start(&sam, CIPURSE_SAM_TDES2, "0123456789ABCDEFFEDCBA9876543210", ANY_USE);
    assert_data(perform(&sam, MAC, 0, hex("0001 67 %s %s", head, tail)), "A1C72E74EA3FA9B6");
    assert_data(perform(&sam, MAC, 0, hex("0001 A7 %s %s", head, tail)), "E9086230CA3BE796");
    assert_data(perform(&sam, VERIFY, MORE, hex("0001 27 %s", head)), "");
    assert_data(perform(&sam, VERIFY, CONTINUED, hex("%s A1C72E74EA3FA9B6", tail)), "");
    sam_bench_close(&sam);
}

TEST(deciphering_removes_a_marked_padding_only)
{
    static const char *const texts[] = { "", "80", "8000", HEAD, (HEAD SHORT_TAIL) };
    struct sam_bench sam = { 0 };
    struct tg_answer sealed;

    start(&sam, aes->cipher, aes->key, ANY_USE);
    for (size_t i = 0; i < TG_COUNT(texts); i++) {
        sealed = perform(&sam, ENCIPHER, 0, hex("0001 99 %s", texts[i]));
        assert_data(perform(&sam, DECIPHER, 0, hex("0001 99 %s", hex_of(tg_answer_data(&sealed)))),
                    texts[i]);
    }
    sealed = perform(&sam, ENCIPHER, 0, hex("0001 59"));
    assert_data(perform(&sam, DECIPHER, 0, hex("0001 59 %s", hex_of(tg_answer_data(&sealed)))),
                "00000000000000000000000000000000");
    expect_refusal(perform(&sam, DECIPHER, 0, hex("0001 89 %s", aes->ecb)), TG_SW_WRONG_DATA);
    sam_bench_close(&sam);
}

TEST(malformed_request_is_refused_and_ends_the_chain)
{
    static const struct {
        unsigned operation, flags;
        const char *data;
        uint16_t sw;
    } cases[] = {
        { ENCIPHER, 0, "0001", TG_SW_WRONG_LENGTH },
        { ENCIPHER, 0, "0001 09", TG_SW_WRONG_LENGTH },
        { ENCIPHER, 0, "0001 09" SHORT_TAIL, TG_SW_WRONG_LENGTH },
        { ENCIPHER, MORE, "0001 99" SHORT_TAIL, TG_SW_WRONG_LENGTH },
        { DECIPHER, 0, "0001 99", TG_SW_WRONG_LENGTH },
        { VERIFY, 0, "0001 99" SHORT_TAIL, TG_SW_WRONG_LENGTH },
        { ENCIPHER, WITH_IV, "0001 09" IV HEAD, TG_SW_WRONG_DATA },
        { ENCIPHER, 0, "0001 0A" HEAD, TG_SW_WRONG_DATA },
        { ENCIPHER, 0, "0001 01" HEAD, TG_SW_WRONG_DATA },
        { ENCIPHER, 0, "0001 39" HEAD, TG_SW_WRONG_DATA },
        { ENCIPHER, 0, "0001 C9" HEAD, TG_SW_WRONG_DATA },
        { MAC, 0, "0001 09" HEAD, TG_SW_WRONG_DATA },
        { MAC, 0, "0001 29" HEAD, TG_SW_WRONG_DATA },
        { MAC, 0, "0002 19" HEAD, CIPURSE_SAM_SW_KEY_UNUSABLE },
        { MAC, 0x08, "0001 19" HEAD, CIPURSE_SAM_SW_WRONG_P1P2 },
        { VERIFY + 1, 0, "0001 19" HEAD, CIPURSE_SAM_SW_WRONG_P1P2 },
        { ENCIPHER, CONTINUED, HEAD, TG_SW_CONDITIONS },
    };
    struct sam_bench sam = { 0 };

    start(&sam, aes->cipher, aes->key, ANY_USE);
    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        assert_data(perform(&sam, MAC, MORE, hex("0001 19" HEAD)), "");
        expect_refusal(perform(&sam, cases[i].operation, cases[i].flags, hex("%s", cases[i].data)),
                       cases[i].sw);
        expect_refusal(perform(&sam, MAC, CONTINUED, hex(TAIL)), TG_SW_CONDITIONS);
    }
    sam_bench_close(&sam);
}

TEST(key_does_only_what_its_use_allows)
{
    struct sam_bench sam = { 0 };

    start(&sam, aes->cipher, aes->key, CIPURSE_SAM_KEY_PROTECT | CIPURSE_SAM_KEY_CHECK);
    expect_refusal(perform(&sam, ENCIPHER, 0, hex("0001 09" HEAD)), CIPURSE_SAM_SW_KEY_FORBIDS);
    assert_int_equal(perform(&sam, CIPURSE_SAM_SEAL, 0, hex("0001 09" HEAD)).sw, TG_SW_OK);
    start(&sam, aes->cipher, aes->key, CIPURSE_SAM_KEY_GENERIC | CIPURSE_SAM_KEY_PROTECT);
    assert_data(perform(&sam, ENCIPHER, 0, hex("0001 09" HEAD TAIL)), aes->ecb);
    expect_refusal(perform(&sam, DECIPHER, 0, hex("0001 09" HEAD)), CIPURSE_SAM_SW_KEY_FORBIDS);
    sam_bench_close(&sam);
}

TEST(application_needs_its_password_and_has_no_card_commands)
{
    struct sam_bench sam = { 0 };

    start(&sam, aes->cipher, aes->key, ANY_USE);
    assert_int_equal(ask(sam.link, "80740000 02 09 80 00").sw, TG_SW_WRONG_INS);
    assert_data(perform(&sam, MAC, MORE, hex("0001 19" HEAD)), "");
    sam_bench_select(&sam, CIPURSE_SAM_TYPE_GENERIC);
    expect_refusal(perform(&sam, MAC, 0, hex("0001 19" HEAD)), CIPURSE_SAM_SW_WRONG_STATE);
    sam_bench_ready(&sam, CIPURSE_SAM_TYPE_GENERIC);
    expect_refusal(perform(&sam, MAC, CONTINUED, hex(TAIL)), TG_SW_CONDITIONS);
    sam_bench_close(&sam);
}

TEST(every_application_has_the_ciphers)
{
    struct sam_bench sam = { 0 };

    sam_bench_start(&sam, TG_PROTOCOL_T1, NULL);
    for (unsigned type = CIPURSE_SAM_TYPE_CIPURSE; type <= CIPURSE_SAM_TYPE_GENERIC; type++) {
        sam_bench_ready(&sam, type);
        sam_bench_load(&sam, CIPURSE_SAM_TRANSACTION, 1, CIPURSE_SAM_AES128, aes->key, ANY_USE);
        assert_data(perform(&sam, ENCIPHER, 0, hex("0001 09" HEAD TAIL)), aes->ecb);
    }
    sam_bench_close(&sam);
}

static void configure(struct sam_bench *sam, uint8_t options, uint8_t disabled)
{
    assert_data(ask(sam->link, "00A4000C 02 3F00"), "");
    if (ask(sam->link, "00A4000C 02 1004").sw != TG_SW_OK)
        assert_data(ask(sam->link, "00E00000 09 9201 06 01 00 1004 000B"), "");
    assert_data(ask(sam->link, "00D60000 0B C009 0000 %02X %02X 0000000000", options, disabled),
                "");
    assert_data(ask(sam->link, "807E0000"), "");
    sam_bench_ready(sam, CIPURSE_SAM_TYPE_GENERIC);
}

TEST(configuration_turns_ciphers_and_checks_on_and_off)
{
    struct sam_bench sam = { 0 };

    start(&sam, CIPURSE_SAM_TDES2, "0123456789ABCDEF0000000000000000", 0);
    configure(&sam, CIPURSE_SAM_IGNORE_KEY_USE, 0x40 | 0x01);
    assert_int_equal(perform(&sam, ENCIPHER, 0, hex("0001 17" HEAD)).sw, TG_SW_OK);
    expect_refusal(perform(&sam, ENCIPHER, 0, hex("0001 07" HEAD)), TG_SW_UNSUPPORTED);
    configure(&sam, CIPURSE_SAM_IGNORE_KEY_USE, 0x02);
    expect_refusal(perform(&sam, ENCIPHER, 0, hex("0001 17" HEAD)), TG_SW_UNSUPPORTED);
    configure(&sam, CIPURSE_SAM_IGNORE_KEY_USE | CIPURSE_SAM_CHECK_WEAK_KEYS, 0);
    expect_refusal(perform(&sam, ENCIPHER, 0, hex("0001 17" HEAD)), CIPURSE_GENERIC_SW_WEAK_KEY);
    sam_bench_load(&sam, CIPURSE_SAM_TRANSACTION, 1, CIPURSE_SAM_TDES2, vectors[1].key, 0);
    assert_data(perform(&sam, ENCIPHER, 0, hex("0001 07" HEAD TAIL)), vectors[1].ecb);
    sam_bench_close(&sam);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_cipher_matches_nist_and_openssl),
        cmocka_unit_test(chain_gives_what_one_command_would_and_counts_once),
        cmocka_unit_test(retail_mac_matches_iso_9797),
        cmocka_unit_test(deciphering_removes_a_marked_padding_only),
        cmocka_unit_test(malformed_request_is_refused_and_ends_the_chain),
        cmocka_unit_test(key_does_only_what_its_use_allows),
        cmocka_unit_test(application_needs_its_password_and_has_no_card_commands),
        cmocka_unit_test(every_application_has_the_ciphers),
        cmocka_unit_test(configuration_turns_ciphers_and_checks_on_and_off),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
