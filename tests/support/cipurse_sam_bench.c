#include "tests/support/cipurse_sam_bench.h"

#include "sam-emul/cipurse/sam.h"

static void fill(void *source, uint8_t *out, size_t size)
{
    struct sam_bench *bench = source;

    if (bench->script.rest.size >= size)
        tg_get_bytes(&bench->script, out, size);
    else
        tg_random_fill(tg_random_seeded(&bench->seed), out, size);
}

void sam_bench_start(struct sam_bench *bench, enum tg_protocol protocol, const void *memory)
{
    struct tg_chip *chip =
        tg_chip_new(&cipurse_sam_kind, protocol, (struct tg_random){ fill, bench }, memory);

    assert_non_null(chip);
    tg_link_close(bench->link);
    bench->link = tg_chip_link(chip);
}

void sam_bench_restart(struct sam_bench *bench)
{
    sam_bench_start(bench, bench->link->protocol, tg_chip_memory(tg_chip_of(bench->link)).data);
}

void sam_bench_close(struct sam_bench *bench)
{
    tg_link_close(bench->link);
    bench->link = NULL;
}

void sam_bench_select(struct sam_bench *bench, enum cipurse_sam_type type)
{
    assert_int_equal(ask(bench->link, "00A40400 10 %s", hex_of(cipurse_sam_aid(type))).sw,
                     TG_SW_OK);
}

void sam_bench_ready(struct sam_bench *bench, enum cipurse_sam_type type)
{
    sam_bench_select(bench, type);
    assert_int_equal(ask(bench->link, "80180000 10" SAM_DELIVERY_PASSWORD).sw, TG_SW_OK);
}

void sam_bench_authenticate(struct sam_bench *bench, const char *key)
{
    static const uint8_t random[CIPURSE_CHALLENGE_SIZE] = { 1, 2, 3 };
    struct tg_answer challenge = ask(bench->link, "00840000 16");
    uint8_t authentication[CIPURSE_AUTHENTICATION_SIZE];
    struct cipurse_handshake handshake;

    assert_int_equal(challenge.sw, TG_SW_OK);
    cipurse_authenticate_start(&handshake, hex("%s", key).data, challenge.data, random,
                               authentication);
    struct tg_answer proof = ask(bench->link, "00820001 26 %s 10", hex_of(TG_SPAN(authentication)));

    assert_true(cipurse_authenticate_finish(&handshake, tg_answer_data(&proof), &bench->channel));
}

struct tg_answer sam_bench_secure(struct sam_bench *bench, enum cipurse_mode mode,
                                  struct tg_span command)
{
    struct tg_command original = tg_command_of_bytes(NULL, command);
    struct tg_command frame;
    struct tg_apdu apdu;

    assert_true(tg_apdu_parse(command, &apdu));
    uint8_t smi = cipurse_smi(mode, mode, apdu.le != TG_LE_NONE);

    assert_int_equal(cipurse_wrap_command(&bench->channel, smi, &original, &frame), TG_SW_OK);
    struct tg_answer answer = ask(bench->link, "%s", hex_of(tg_command_bytes(&frame)));

    assert_int_equal(cipurse_unwrap_answer(&bench->channel, smi, &answer, &answer), TG_SW_OK);
    return answer;
}

static void select_ef(struct sam_bench *bench, uint16_t fid)
{
    assert_int_equal(ask(bench->link, "00A4000C 02 %04X", fid).sw, TG_SW_OK);
}

void sam_bench_write(struct sam_bench *bench, uint16_t fid, uint8_t offset, const char *data)
{
    select_ef(bench, fid);
    assert_int_equal(ask(bench->link, "00D600%02X %02zX %s", offset, hex("%s", data).size, data).sw,
                     TG_SW_OK);
}

void sam_bench_write_record(struct sam_bench *bench, uint16_t fid, uint8_t number,
                            const char *record)
{
    select_ef(bench, fid);
    assert_int_equal(
        ask(bench->link, "00DC%02X04 %02zX %s", number, hex("%s", record).size, record).sw,
        TG_SW_OK);
}

void sam_bench_set_use(struct sam_bench *bench, enum cipurse_sam_use use)
{
    sam_bench_write(bench, CIPURSE_SAM_FID_INFO, CIPURSE_SAM_ID_SIZE, hex_of(hex("%02X", use)));
}

void sam_bench_load(struct sam_bench *bench, uint8_t set, uint8_t number, uint8_t algorithm,
                    const char *key, uint8_t use)
{
    struct tg_span value = hex("%s", key);
    uint8_t check[TG_AES_BLOCK] = { 0 };

    if (algorithm <= CIPURSE_SAM_TDES3)
        tg_des_ecb(TG_ENCRYPT, value, TG_SPAN(check), check);
    else
        tg_aes_ecb(TG_ENCRYPT, value, TG_SPAN(check), check);
    sam_bench_authenticate(bench, SAM_DELIVERY_KEY);
    struct tg_span load = hex("80720000 %02zX %02X 00%02X %02X %s %s", value.size + 7, set, number,
                              algorithm, key, hex_of(tg_span_of(check, CIPURSE_SAM_KVV_SIZE)));

    assert_int_equal(sam_bench_secure(bench, CIPURSE_SM_ENC, load).sw, TG_SW_OK);
    sam_bench_write_record(bench, cipurse_sam_fid(set, CIPURSE_SAM_ATTRIBUTES, 0), number,
                           hex_of(hex("%02X 01 00 %02X", use, number)));
}
