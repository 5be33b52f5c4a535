/*
 * Sessions captured from real cards, published with their keys in RfidResearchGroup/proxmark3 at
 * 1c8c3b7, tools/mfc/card_reader: the first two in mf_nonce_brute_examples.md, with parity bits,
 * and the third in mfkey_examples.md, whose parity bits are derived.
 */
#include <string.h>

#include "cardside/nrg/card.h"
#include "tests/support/nrg_reader.h"

struct air {
    const char *bytes, *parity;
};

static const struct session {
    const char *key, *uid;
    bool nested;
    const char *card_nonce, *reader_nonce;
    struct air challenge, answer, proof;
    struct {
        const char *clear;
        struct air air;
    } frames[10];
} sessions[] = {
    { "FFFFFFFFFFFF",
      "9C599B32",
      false,
      "82A4166C",
      "EFEA1CDA",
      { "82A4166C", "1001" },
      { "A1E458CE6EEA41E0", "00010111" },
      { "5CADF439", "0000" },
      {
          { "6000F57B", { "8E0E5DB9", "1110" } },
      } },
    { "FFFFFFFFFFFF",
      "9C599B32",
      true,
      "A55D950B",
      "77B78918",
      { "5A920D85", "0011" },
      { "98D76B77D6C6E870", "11110110" },
      { "CA7E0B63", "1010" },
      {
          { "6000F57B", { "3E709C8A", "1000" } },
      } },
    { "091E639CB715",
      "14579F69",
      false,
      "CE844261",
      "76BDC126",
      { "CE844261", "0110" },
      { "F8049CCB0525C84F", "10111100" },
      { "9431CC40", "0100" },
      {
          { "3014A7FE", { "7093DF99", "0111" } },
          { "C26935CFDB95C4B4A27A84B8217AE9E48217",
            { "9972428CE2E8523F456B99C831E769DCED09", "100001101111000011" } },
          { "30152EEF", { "8CA6827B", "0010" } },
          { "493167C536C30F8E220B09675687067D4B31",
            { "AB797FD369E8B93A86776B40DAE3EF686EFD", "000001111000100011" } },
          { "3016B5DD", { "C3C381BA", "0011" } },
          { "493167C536C30F8E220B09675687067D4B31",
            { "49E2C9DEF4868D1777670E584C27230286F4", "101101001100100001" } },
          { "30173CCC", { "FBDCD7C1", "0001" } },
          { "0000000000007E178869000000000000C4F2",
            { "4ABD964B07D3563AA066ED0A2EAC7F6312BF", "010001010011100110" } },
          { "61148834", { "9F9149EA", "1011" } },
      } },
};

static struct nrg_frame frame_of(struct air air)
{
    return captured(air.bytes, air.parity);
}

static struct crypto1_start start_of(const struct session *session)
{
    return (struct crypto1_start){ hex("%s", session->key).data, hex("%s", session->uid).data,
                                   session->nested };
}

static void check_traffic(struct crypto1 *cipher, const struct session *session)
{
    for (size_t i = 0; session->frames[i].clear; i++) {
        struct nrg_frame frame = frame_of(session->frames[i].air);

        crypto1_crypt(cipher, &frame);
        assert_frame(frame, nrg_frame_of(hex("%s", session->frames[i].clear)));
        assert_int_equal(nrg_frame_payload(&frame).size, frame.bits / 8 - 2);
    }
}

TEST(reader_side_matches_the_captures)
{
    for (const struct session *s = sessions; s < sessions + TG_COUNT(sessions); s++) {
        struct nrg_frame frame = frame_of(s->challenge);
        struct crypto1 cipher;

        assert_true(crypto1_reader_answer(&cipher, start_of(s), &frame,
                                          hex("%s", s->reader_nonce).data, &frame));
        assert_frame(frame, frame_of(s->answer));
        frame = frame_of(s->proof);
        assert_true(crypto1_reader_check(&cipher, &frame));
        check_traffic(&cipher, s);
    }
}

TEST(card_side_matches_the_captures)
{
    for (const struct session *s = sessions; s < sessions + TG_COUNT(sessions); s++) {
        struct nrg_frame frame;
        struct crypto1 cipher;

        crypto1_card_challenge(&cipher, start_of(s), hex("%s", s->card_nonce).data, &frame);
        assert_frame(frame, frame_of(s->challenge));
        frame = frame_of(s->answer);
        assert_true(crypto1_card_prove(&cipher, &frame, &frame));
        assert_frame(frame, frame_of(s->proof));
        check_traffic(&cipher, s);
    }
}

/* Each byte has nine bits, with its parity. */
static struct nrg_frame flipped(struct air air, size_t bit)
{
    struct nrg_frame frame = frame_of(air);

    if (bit % 9 == 8)
        frame.parity ^= 1U << (bit / 9);
    else
        frame.data[bit / 9] ^= (uint8_t)(1U << (bit % 9));
    return frame;
}

TEST(any_changed_bit_fails_an_authentication)
{
    const struct session *s = &sessions[0];
    struct nrg_frame frame;
    struct crypto1 cipher;

    for (size_t bit = 0; bit < 72; bit++) {
        crypto1_card_challenge(&cipher, start_of(s), hex("%s", s->card_nonce).data, &frame);
        frame = flipped(s->answer, bit);
        assert_false(crypto1_card_prove(&cipher, &frame, &frame));
        assert_int_equal(frame.bits, 0);

        frame = frame_of(s->challenge);
        crypto1_reader_answer(&cipher, start_of(s), &frame, hex("%s", s->reader_nonce).data,
                              &frame);
        frame = flipped(s->proof, bit / 2);
        assert_false(crypto1_reader_check(&cipher, &frame));
    }
}

static const char *next_nonce;

static void give_nonce(void *source, uint8_t *out, size_t size)
{
    (void)source;
    memcpy(out, hex("%s", next_nonce).data, size);
}

static uint8_t memory[NRG_BLOCKS_1K][NRG_BLOCK_SIZE];

static struct tg_link *card_of(const struct session *session)
{
    memcpy(memory[0], hex("%s", session->uid).data, NRG_UID_SIZE);
    return tg_chip_link(tg_chip_new(&nrg_card_kind, TG_PROTOCOL_T1,
                                    (struct tg_random){ give_nonce, NULL }, memory));
}

static void expect(struct tg_link *card, struct nrg_frame frame, struct air answer)
{
    struct tg_error error;

    assert_ok(nrg_link_frame(card, &frame, &frame, &error), &error);
    assert_frame(frame, frame_of(answer));
}

static void authenticate(struct tg_link *card, struct nrg_frame command, const struct session *s)
{
    next_nonce = s->card_nonce;
    expect(card, command, s->challenge);
    expect(card, frame_of(s->answer), s->proof);
}

TEST(virtual_card_repeats_a_nested_authentication)
{
    nrg_trailer_encode(&nrg_factory_trailer, memory[3]);
    struct tg_link *card = card_of(&sessions[0]);

    authenticate(card, nrg_frame_of(hex("6000F57B")), &sessions[0]);
    authenticate(card, frame_of(sessions[0].frames[0].air), &sessions[1]);
    tg_link_close(card);
}

TEST(virtual_card_repeats_the_reading_of_a_sector)
{
    const struct session *s = &sessions[2];

    for (size_t i = 0; i < 4; i++)
        memcpy(memory[0x14 + i], hex("%s", s->frames[2 * i + 1].clear).data, NRG_BLOCK_SIZE);
    /* The capture shows neither key. */
    memcpy(memory[0x17], hex("%s", s->key).data, NRG_KEY_SIZE);
    memset(&memory[0x17][NRG_BLOCK_SIZE - NRG_KEY_SIZE], 0xB0, NRG_KEY_SIZE);
    struct tg_link *card = card_of(s);

    authenticate(card, nrg_frame_of_command(NRG_AUTH_A, 0x14), s);
    for (size_t i = 0; i < 8; i += 2)
        expect(card, frame_of(s->frames[i].air), s->frames[i + 1].air);
    tg_link_close(card);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reader_side_matches_the_captures),
        cmocka_unit_test(card_side_matches_the_captures),
        cmocka_unit_test(any_changed_bit_fails_an_authentication),
        cmocka_unit_test(virtual_card_repeats_a_nested_authentication),
        cmocka_unit_test(virtual_card_repeats_the_reading_of_a_sector),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
