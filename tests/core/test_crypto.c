#include "core/crypto.h"
#include "tests/support/check.h"

#define NOW_IS_THE_TIME tg_span_of_text("Now is the time for all ")
#define THREE_KEYS hex("0123456789ABCDEF 23456789ABCDEF01 456789ABCDEF0123")
#define IV hex("1234567890ABCDEF").data

TEST(des_matches_fips_81_in_ecb_and_cbc)
{
    struct tg_span key = hex("0123456789ABCDEF");
    uint8_t out[24];

    tg_des_ecb(TG_ENCRYPT, key, NOW_IS_THE_TIME, out);
    assert_bytes(TG_SPAN(out), "3FA40E8A984D4815 6A271787AB8883F9 893D51EC4B563B53");
    tg_des_cbc(TG_ENCRYPT, key, IV, NOW_IS_THE_TIME, out);
    assert_bytes(TG_SPAN(out), "E5C7CDDE872BF27C 43E934008C389C0F 683788499A7C05F6");
    tg_des_cbc(TG_DECRYPT, key, IV, TG_SPAN(out), out);
    assert_true(tg_span_equal(TG_SPAN(out), NOW_IS_THE_TIME));
}

TEST(three_key_des_matches_nist_sp_800_67)
{
    struct tg_span plain = tg_span_of_text("The qufck brown fox jump");
    uint8_t out[24];

    tg_des_ecb(TG_ENCRYPT, THREE_KEYS, plain, out);
    assert_bytes(TG_SPAN(out), "A826FD8CE53B855F CCE21C8112256FE6 68D5C05DD9B6B900");
    tg_des_ecb(TG_DECRYPT, THREE_KEYS, TG_SPAN(out), out);
    assert_true(tg_span_equal(TG_SPAN(out), plain));
}

TEST(two_key_des_matches_openssl)
{
    uint8_t out[24];

    tg_des_cbc(TG_ENCRYPT, hex("0123456789ABCDEF 23456789ABCDEF01"), IV, NOW_IS_THE_TIME, out);
    assert_bytes(TG_SPAN(out), "134B98F8EEB3F607 9F1A82E0640D5F2F 8E090661C42864A1");
}

/* The last block from `openssl enc -des-ede3-cbc -nopad` of the padded message. */
TEST(mac_always_pads)
{
    uint8_t mac[TG_DES_BLOCK];

    tg_des_mac(THREE_KEYS, NULL, TG_NO_BYTES, mac);
    assert_bytes(TG_SPAN(mac), "6529C3F0E679EF74");
    tg_des_mac(THREE_KEYS, NULL, tg_span_of_text("Now is t"), mac);
    assert_bytes(TG_SPAN(mac), "CDC3A9A925C26F27");
    tg_des_mac(THREE_KEYS, NULL, tg_span_of_text("Now is the"), mac);
    assert_bytes(TG_SPAN(mac), "3D7795B696E391D7");
    tg_des_mac(THREE_KEYS, IV, tg_span_of_text("Now is t"), mac);
    assert_bytes(TG_SPAN(mac), "7055DD6651E02372");
}

TEST(sha256_matches_fips_180_however_the_message_is_split)
{
    struct tg_span parts[] = { tg_span_of_text("a"), TG_NO_BYTES, tg_span_of_text("bc") };
    struct tg_span two_blocks =
        tg_span_of_text("abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq");
    uint8_t sum[TG_SHA256_SIZE];

    tg_sha256(parts, TG_COUNT(parts), sum);
    assert_bytes(TG_SPAN(sum), "BA7816BF8F01CFEA414140DE5DAE2223B00361A396177A9CB410FF61F20015AD");
    tg_sha256(&two_blocks, 1, sum);
    assert_bytes(TG_SPAN(sum), "248D6A61D20638B8E5C026930C3E6039A33CE45964FF2167F6ECEDD419DB06C1");
}

TEST(secrets_differ_by_any_byte_or_by_length)
{
    assert_true(tg_secret_equal(hex("010203"), hex("010203")));
    assert_false(tg_secret_equal(hex("010203"), hex("810203")));
    assert_false(tg_secret_equal(hex("010203"), hex("010202")));
    assert_false(tg_secret_equal(hex("010203"), hex("0102")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(des_matches_fips_81_in_ecb_and_cbc),
        cmocka_unit_test(three_key_des_matches_nist_sp_800_67),
        cmocka_unit_test(two_key_des_matches_openssl),
        cmocka_unit_test(mac_always_pads),
        cmocka_unit_test(sha256_matches_fips_180_however_the_message_is_split),
        cmocka_unit_test(secrets_differ_by_any_byte_or_by_length),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
