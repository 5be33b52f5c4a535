/* The CIPURSE file system inside a chip that adds to it, and against outside vectors. */
#include <jansson.h>
#include <string.h>

#include "cardside/cipurse/card.h"
#include "chipos/cipurse/os.h"
#include "tests/support/cipurse_host.h"

#define says(command, expected) assert_answer(&host, command, expected)

enum {
    FILES_SIZE = 34000,
    LOAD = 0x8072,
    FID_KEYS = 0x6000,
};

struct session {
    struct cipurse_session os;
    uint8_t draft[FILES_SIZE];
};

static struct cipurse_host host;
static struct tg_span scripted_command, scripted_answer, scripted_random;
static unsigned entries, last_key;

static uint16_t load(struct cipurse_os *os, struct tg_span data)
{
    const struct cipurse_file *keys = cipurse_os_ef(os, FID_KEYS);
    uint16_t sw = keys ? cipurse_os_permit(os, keys, CIPURSE_UPDATE_BINARY) : TG_SW_NO_FILE;

    return sw != TG_SW_OK || cipurse_os_write(os, keys, 0, data) ? sw : TG_SW_WRONG_LENGTH;
}

/* The vectors' payloads are no file system's, so the product checks and answers them itself. */
static uint16_t run(struct cipurse_os *os, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct tg_command seen =
        tg_command_of(NULL, tg_apdu_code(apdu), apdu->p1, apdu->p2, apdu->data, apdu->le);
    struct tg_answer answer;

    if (!tg_answer_parse(scripted_answer, &answer))
        return tg_apdu_code(apdu) == LOAD ? load(os, apdu->data) : CIPURSE_NOT_OWN;
    assert_string_equal(hex_of(tg_command_bytes(&seen)), hex_of(scripted_command));
    tg_put_span(out, tg_answer_data(&answer));
    scripted_answer = TG_NO_BYTES;
    return answer.sw;
}

static void entered(struct cipurse_os *os)
{
    (void)os;
    entries++;
}

static void authenticated(struct cipurse_os *os, uint8_t key_number)
{
    (void)os;
    last_key = key_number;
}

static const struct cipurse_product product = {
    { 0 }, FILES_SIZE, true, run, entered, authenticated
};

static void manufacture(struct tg_chip_context *chip)
{
    struct cipurse_os os = cipurse_os_of(&product, chip);
    struct cipurse_rights rights = { 1, CIPURSE_SMR(0, CIPURSE_RULE_ENC_MAC, 0, 0), { 0, 0xFF } };
    struct cipurse_adf adf = sample_adf(0x5000, rights);
    struct cipurse_ef keys = { CIPURSE_FD_KEYS, 1, FID_KEYS, 4, rights };

    adf.descriptor = CIPURSE_FD_SAM_ADF;
    cipurse_os_manufacture(&os);
    assert_int_equal(cipurse_os_deliver_adf(&os, &adf), TG_SW_OK);
    assert_int_equal(cipurse_os_deliver_ef(&os, &keys), TG_SW_OK);
}

static uint16_t process(struct tg_chip_context *chip, const struct tg_apdu *apdu,
                        struct tg_writer *out)
{
    return cipurse_os_process(&product, chip, apdu, out);
}

static const struct tg_chip_kind kind = {
    .name = "test",
    .memory_size = FILES_SIZE,
    .session_size = sizeof(struct session),
    .manufacture = manufacture,
    .process = process,
};

TEST(a_product_writes_key_files_that_no_command_reads)
{
    host_open(&host, &kind);
    entries = 0;
    says("00A4000C 02 5000", "9000");
    assert_int_equal(entries, 1);
    says("80720000 04 C0FFEE42", "6982");
    assert_int_equal(host_authenticate(&host, 1, 1), TG_SW_OK);
    assert_int_equal(last_key, 1);
    says("80720000 04 C0FFEE42", "6982");
    host.command_mode = CIPURSE_SM_ENC;
    says("80720000 05 C0FFEE4200", "6700");
    says("80720000 04 C0FFEE42", "9000");
    assert_non_null(memmem(tg_chip_memory(host.chip).data, FILES_SIZE, "\xC0\xFF\xEE\x42", 4));
    says("00B08100 00", "6981");
    says("00B2010C 00", "6981");
    says("00D68100 01 00", "6981");
    says("00040000", "9000");
    says("80720000 04 C0FFEE42", "6985");
    host_close(&host);
}

TEST(the_largest_binary_file_is_reached_to_its_end)
{
    host_open(&host, &kind);
    says("00E00000 09 920106 11 00 0001 8000", "9000");
    says("00D67FFF 01 AB", "9000");
    says("807E0000", "9000");
    says("00B07FFE 00", "00AB 9000");
    host_close(&host);
}

static void fill_from_script(void *source, uint8_t *out, size_t size)
{
    (void)source;
    memset(out, 0, size);
    if (size == scripted_random.size)
        memcpy(out, scripted_random.data, size);
}

/* In a new ADF with that key. `terminal` is cP, RT and rT. */
static void authenticate_as_given(const struct tg_chip_kind *chip_kind, struct tg_span key,
                                  struct tg_span card, struct tg_span terminal, const char *proof)
{
    struct cipurse_adf adf = sample_adf(0x4000, (struct cipurse_rights){ 1, 0, { 0xFF } });
    struct tg_random random = { fill_from_script, NULL };

    scripted_random = TG_NO_BYTES;
    host = (struct cipurse_host){ .chip = tg_chip_new(chip_kind, TG_PROTOCOL_T1, random, NULL) };
    host.link = tg_chip_link(host.chip);
    adf.keys[0] = cipurse_key_of(key.data);
    assert_int_equal(host_create_adf(&host, &adf), TG_SW_OK);
    says("00E00000 09 920106 01 01 0001 000A", "9000");
    says("00D68100 0A 00112233445566778899", "9000");
    says("00E00000 09 920106 1F 02 0002 010C", "9000");
    says("80320114 04 000003E8", "9000");
    says("807E0000", "9000");
    scripted_random = card;
    assert_string_equal(answer_text(ask(host.link, "0084000016")),
                        hex_of(hex("%s 9000", hex_of(card))));
    assert_string_equal(answer_text(ask(host.link, "00820001 26 %s 10", hex_of(terminal))),
                        hex_of(hex("%s 9000", proof)));
}

/* From the Proxmark3's cipursetest.c. */
TEST(the_card_authenticates_as_published)
{
    authenticate_as_given(
        &cipurse_card_kind, cipurse_delivery_key,
        hex("01020304050607080910111213141516 171819202122"),
        hex("12AA79A903C5B46A271B13AE02501C99 10101010101010101010101010101010 202020202020"),
        "BE106BB9AD84BCE19FAE0C62CCC70D41");
    host_close(&host);
}

/* Cross-checked with the OSPT Alliance's CIPURSE Core Library. */
TEST(the_card_secures_its_own_answers_as_the_ospt_library_does)
{
    authenticate_as_given(
        &cipurse_card_kind, hex("000102030405060708090A0B0C0D0E0F"),
        hex("A0A1A2A3A4A5A6A7A8A9AAABACADAEAF B0B1B2B3B4B5"),
        hex("2337A2A258D43BFD05B5389A9E57E324 C0C1C2C3C4C5C6C7C8C9CACBCCCDCECF D0D1D2D3D4D5"),
        "EAE1A0128F40E9B9942E3575FA903180");
    says("847E00000100", "9000");
    says("04B0810002010A00", "001122334455667788999000");
    says("04D6810009000102030405060708", "9000");
    says("843001140601000000FA0400", "000002EE9000");
    says("847E0000010400", "6EA610967A8742429000");
    host_close(&host);
}

static const char *field(const json_t *object, const char *name)
{
    const json_t *value = json_object_get(object, name);

    return json_string_value(value ? value
                                   : json_object_get(json_object_get(object, "derived"), name));
}

/* Returns how many steps there were. */
static size_t follow_chain(const json_t *chain, const char *start)
{
    const json_t *steps = json_object_get(chain, "steps");

    if (strcmp(field(chain, "start"), start) != 0)
        return 0;
    for (size_t i = 0; i < json_array_size(steps); i++) {
        const json_t *step = json_array_get(steps, i);

        scripted_command = hex("%s", field(step, "command"));
        scripted_answer = hex("%s", field(step, "response"));
        assert_string_equal(answer_text(ask(host.link, "%s", field(step, "sm_command"))),
                            field(step, "sm_response"));
    }
    return json_array_size(steps);
}

TEST(every_authentication_and_frame_of_the_vectors_passes)
{
    json_t *vectors = json_load_file(outside_data("vectors/cipurse.json"), 0, NULL);
    const json_t *all = json_object_get(vectors, "auth");
    size_t steps = 0;

    assert_int_equal(json_array_size(all), 3);
    for (size_t i = 0; i < json_array_size(all); i++) {
        const json_t *one = json_array_get(all, i);

        authenticate_as_given(&kind, hex("%s", field(one, "key")),
                              hex("%s %s", field(one, "RP"), field(one, "rP")),
                              hex("%s %s %s", field(one, "cP"), field(one, "RT"), field(one, "rT")),
                              field(one, "cT"));
        steps += follow_chain(json_object_get(vectors, "apdu_chain"), field(one, "id"));
        steps += follow_chain(json_object_get(vectors, "all_modes_chain"), field(one, "id"));
        host_close(&host);
    }
    assert_int_equal(steps, 3 + 36);
    json_decref(vectors);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_product_writes_key_files_that_no_command_reads),
        cmocka_unit_test(the_largest_binary_file_is_reached_to_its_end),
        cmocka_unit_test(the_card_authenticates_as_published),
        cmocka_unit_test(the_card_secures_its_own_answers_as_the_ospt_library_does),
        cmocka_unit_test(every_authentication_and_frame_of_the_vectors_passes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
