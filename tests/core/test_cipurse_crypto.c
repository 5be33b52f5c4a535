/*
 * "Proxmark3" vectors are from its cipursetest.c and cipurse.md. "OSPT" vectors were accepted or
 * equalled by the OSPT Alliance's CIPURSE Core Library 2.1.2. None is a capture of a real card.
 */
#include "core/scheme/cipurse_crypto.h"

#include <string.h>

#include "tests/support/check.h"

#define assert_hex(actual, expected)                                                               \
    assert_string_equal(hex_of(actual), hex_of(hex("%s", expected)))

enum {
    PROXMARK,
    CARD_CORE,
    OSPT
};

/* The second is from CipurseCryptoTest.java of cipurse-card-core. */
static const struct authentication {
    const char *key, *challenge, *random, *kp, *cp, *ct, *k1;
} authentications[] = {
    { "73737373737373737373737373737373", "01020304050607080910111213141516171819202122",
      "10101010101010101010101010101010202020202020", "AE30CA6BBE5F",
      "12AA79A903C5B46A271B13AE02501C99", "BE106BB9AD84BCE19FAE0C62CCC70D41",
      "CF6F3A47FCAC8D3825758BFC8B6168F3" },
    { "73737373737373737373737373737373", "D565C199522AF914AE71B28E5F787F6AE6ABC28008F0",
      "93A97D9FBFB080BBBE1FC6B68567B9CC97476C62F44D", "E1D6816940D6",
      "0868438BA902330F4A9AF5F17604B175", "B55469B930F0122B05481DAAD68308F5",
      "4C3860E3BD651FD13E973978EAF4C1B3" },
    { "000102030405060708090A0B0C0D0E0F", "A0A1A2A3A4A5A6A7A8A9AAABACADAEAFB0B1B2B3B4B5",
      "C0C1C2C3C4C5C6C7C8C9CACBCCCDCECFD0D1D2D3D4D5", "154554BB2437",
      "2337A2A258D43BFD05B5389A9E57E324", "EAE1A0128F40E9B9942E3575FA903180",
      "1BD6CE1BC0BAC020D3B93C6DAF2FE611" },
};

struct link {
    const char *blocks, *result, *key_after;
};

static const struct link proxmark_macs[] = {
    { "11223344000000000000000000000000", "AB5C86187F73EC4E", "7D6F3140C847ED3F0A21E6FBC7DB27B0" },
    { "11223344800000000000000000000000", "9FE954BFFCA07D75", "1ED4B68785935BAFA9F2F08FA9F0A5FB" },
    { "11223344800000000000000000000000", "156F085C0F80E707", "0C429373888F63B3108EDFDBC120634C" },
    { "11223344800000000000000000000000", "0EF070A6A1159AB6", "A0651A62565DD7C932AE1DE0CF8DC1B9" },
};

static const struct link proxmark_cryptograms[] = {
    { "11223344000000000000000000000000", "5F011879E057A7E534396E3262F27127",
      "100B09C90D52F0B75F741C65BA1C2567" },
    { "11223344000000000000000000000000", "A622B5CFE86E67F4AA88B11987CFC9D2",
      "6E6FABAA547D57D9B0DF1E68730BCEF4" },
    { "1122334400000000000000000000000080000000000000000000000000000000",
      "1E0CD1F58E0BAEF006C6ED733F8A87CF36CCF2F47D3350F18EFFD17D4288D5EE",
      "2D2E379158D9ECC78150AC865BBD7FB2" },
    { "1122334400000000000000000000000080000000000000000000000000000000",
      "C042DBD953FF01E5CC498C9CDA6073A7E1EB1469F639F3E1070332F427F9483D",
      "4506BDA5B18C64C4853C5D56FE94607D" },
};

static const uint8_t *bytes(const char *text)
{
    return hex("%s", text).data;
}

static struct cipurse_channel channel_of(size_t vector)
{
    struct cipurse_channel channel;

    cipurse_channel_open(&channel, bytes(authentications[vector].k1));
    return channel;
}

TEST(check_values_match_proxmark)
{
    uint8_t kvv[CIPURSE_KVV_SIZE], mic[CIPURSE_MIC_SIZE];

    cipurse_kvv(bytes("73737373737373737373737373737373"), kvv);
    assert_bytes(TG_SPAN(kvv), "5FD67B");
    cipurse_kvv(bytes("000102030405060708090A0B0C0D0E0F"), kvv);
    assert_bytes(TG_SPAN(kvv), "C6A13B");
    cipurse_mic(hex("11223344"), mic);
    assert_bytes(TG_SPAN(mic), "D471A773");
    cipurse_mic(hex("112233440000"), mic);
    assert_bytes(TG_SPAN(mic), "AA90FC5A");
}

/* No vector is published: this one was computed from the vendor's formula. */
TEST(diversification_is_g_of_the_master_key)
{
    uint8_t key[CIPURSE_KEY_SIZE], kvv[CIPURSE_KVV_SIZE];

    cipurse_diversify(bytes("000102030405060708090A0B0C0D0E0F"),
                      bytes("101112131415161718191A1B1C1D1E1F"), key);
    assert_bytes(TG_SPAN(key), "17EFFD67F5C015798817F40A92898C8C");
    cipurse_kvv(key, kvv);
    assert_bytes(TG_SPAN(kvv), "B36D9D");
}

TEST(both_ends_authenticate_as_published)
{
    for (size_t i = 0; i < TG_COUNT(authentications); i++) {
        const struct authentication *v = &authentications[i];
        uint8_t sent[CIPURSE_AUTHENTICATION_SIZE], proof[CIPURSE_PROOF_SIZE], kp[CIPURSE_NLM_SIZE];
        struct cipurse_channel card, terminal;
        struct cipurse_handshake handshake;

        cipurse_nlm(bytes(v->key) + 10, bytes(v->challenge) + 16, kp);
        assert_hex(TG_SPAN(kp), v->kp);
        cipurse_authenticate_start(&handshake, bytes(v->key), bytes(v->challenge), bytes(v->random),
                                   sent);
        assert_true(tg_span_equal(TG_SPAN(sent), hex("%s%s", v->cp, v->random)));
        assert_true(cipurse_authenticate_accept(bytes(v->key), bytes(v->challenge), TG_SPAN(sent),
                                                proof, &card));
        assert_hex(TG_SPAN(proof), v->ct);
        assert_true(cipurse_authenticate_finish(&handshake, TG_SPAN(proof), &terminal));
        assert_hex(TG_SPAN(card.key), v->k1);
        assert_hex(TG_SPAN(terminal.key), v->k1);
    }
}

TEST(wrong_cryptogram_opens_no_channel)
{
    const struct authentication *v = &authentications[OSPT];
    uint8_t sent[CIPURSE_AUTHENTICATION_SIZE], proof[CIPURSE_PROOF_SIZE] = { 0 };
    struct cipurse_channel channel = channel_of(OSPT);
    struct cipurse_handshake handshake;

    cipurse_authenticate_start(&handshake, bytes(v->key), bytes(v->challenge), bytes(v->random),
                               sent);
    for (size_t i = 0; i < sizeof sent; i++) {
        bool covered = i / CIPURSE_BLOCK != 1; /* cT answers for RT */

        sent[i] ^= covered;
        assert_int_equal(cipurse_authenticate_accept(bytes(v->key), bytes(v->challenge),
                                                     TG_SPAN(sent), proof, &channel),
                         !covered);
        assert_int_equal(channel.open, !covered);
        sent[i] ^= covered;
    }
    assert_false(cipurse_authenticate_finish(&handshake, hex("%s", v->cp), &channel));
    assert_false(cipurse_authenticate_finish(&handshake, hex("%s", v->ct), &channel));
    assert_false(cipurse_authenticate_finish(&handshake, hex("%032d", 0), &channel));
    assert_false(channel.open);
}

TEST(frame_key_chains_match_proxmark)
{
    struct cipurse_channel macs = channel_of(PROXMARK), sender = macs, receiver = macs;
    uint8_t mac[CIPURSE_MAC_SIZE], text[2 * CIPURSE_BLOCK];

    for (size_t i = 0; i < TG_COUNT(proxmark_macs); i++) {
        cipurse_chain_mac(&macs, hex("%s", proxmark_macs[i].blocks), mac);
        assert_hex(TG_SPAN(mac), proxmark_macs[i].result);
        assert_hex(TG_SPAN(macs.key), proxmark_macs[i].key_after);
    }
    for (size_t i = 0; i < TG_COUNT(proxmark_cryptograms); i++) {
        const struct link *v = &proxmark_cryptograms[i];
        struct tg_span written = { text, strlen(v->blocks) / 2 };

        cipurse_chain_encipher(&sender, hex("%s", v->blocks), text);
        assert_hex(written, v->result);
        cipurse_chain_decipher(&receiver, written, text);
        assert_hex(written, v->blocks);
        assert_hex(TG_SPAN(receiver.key), v->key_after);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(check_values_match_proxmark),
        cmocka_unit_test(diversification_is_g_of_the_master_key),
        cmocka_unit_test(both_ends_authenticate_as_published),
        cmocka_unit_test(wrong_cryptogram_opens_no_channel),
        cmocka_unit_test(frame_key_chains_match_proxmark),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
