#include "tests/support/gp_bench.h"

#include <stdio.h>
#include <string.h>

static uint16_t exchange(struct gp_bench *bench, struct tg_command command)
{
    struct tg_error error;

    command.bytes[0] |= bench->channel;
    assert_ok(tg_link_exchange(bench->card, &command, &bench->answer, &error), &error);
    return bench->answer.sw;
}

static uint16_t protect(struct gp_bench *bench, struct tg_command command)
{
    assert_true(scp02_wrap(&bench->session, &command));
    return exchange(bench, command);
}

uint16_t gp_bench_command(struct gp_bench *bench, uint16_t code, uint8_t p1, uint8_t p2,
                          struct tg_span data)
{
    return protect(bench, tg_command_of(&gp_dictionary, code, p1, p2, data, TG_LE_ALL));
}

uint16_t gp_bench_send(struct gp_bench *bench, const char *format, ...)
{
    char text[3 * TG_COMMAND_MAX];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return protect(bench, tg_command_of_bytes(&gp_dictionary, hex("%s", text)));
}

uint16_t gp_bench_select(struct gp_bench *bench, const char *aid)
{
    bench->session.level = SCP02_CLEAR;
    return gp_bench_command(bench, TG_ISO_SELECT, TG_SELECT_BY_NAME, 0, hex("%s", aid));
}

uint16_t gp_bench_authenticate(struct gp_bench *bench, const char *key, enum scp02_level level)
{
    static const uint8_t challenge[SCP02_HOST_CHALLENGE_SIZE] = { 1, 2, 3, 4, 5, 6, 7, 8 };
    struct scp02_greeting greeting;
    struct scp02_keys keys;

    memcpy(&keys, hex("%s%s%s", key, key, key).data, sizeof keys);
    bench->session.level = SCP02_CLEAR;
    if (gp_bench_command(bench, GP_INITIALIZE_UPDATE, 0, 0, TG_SPAN(challenge)) != TG_SW_OK)
        return bench->answer.sw;
    assert_true(scp02_parse_greeting(tg_answer_data(&bench->answer), &greeting));
    scp02_start(&bench->session, &keys, challenge, &greeting);
    gp_bench_command(bench, GP_EXTERNAL_AUTHENTICATE, (uint8_t)level, 0,
                     TG_SPAN(bench->session.host_cryptogram));
    bench->session.level = level;
    return bench->answer.sw;
}

void gp_bench_enter(struct gp_bench *bench, const char *aid, const char *key)
{
    assert_int_equal(gp_bench_select(bench, aid), TG_SW_OK);
    assert_int_equal(gp_bench_authenticate(bench, key, SCP02_MAC), TG_SW_OK);
}

void gp_bench_start(struct gp_bench *bench, enum tg_protocol protocol)
{
    *bench = (struct gp_bench){ .seed = 1 };
    bench->card = tg_chip_link(
        tg_chip_new(&tg_javacard_kind, protocol, tg_random_seeded(&bench->seed), NULL));
    gp_bench_enter(bench, BENCH_ISD, BENCH_TEST_KEY);
}

void gp_bench_reset(struct gp_bench *bench)
{
    uint8_t atr[TG_ATR_MAX];
    struct tg_writer out = TG_WRITER(atr);
    struct tg_error error;

    assert_ok(tg_link_reset(bench->card, &out, &error), &error);
    bench->session.level = SCP02_CLEAR;
    bench->channel = 0;
}

uint16_t gp_bench_install(struct gp_bench *bench, struct gp_install install)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    if ((install.purpose & GP_FOR_INSTALL) && install.parameters.size == 0)
        install.parameters = hex("C900");
    gp_put_install(&out, &install);
    return gp_bench_command(bench, GP_INSTALL, install.purpose, 0, tg_written(&out));
}

uint16_t gp_bench_add(struct gp_bench *bench, const char *name, const char *aid, uint8_t privileges)
{
    const struct gp_builtin *builtin = gp_builtin_find(name);

    return gp_bench_install(bench,
                            (struct gp_install){
                                .purpose = GP_FOR_INSTALL | GP_FOR_SELECTABLE,
                                .package = gp_aid_bytes(&builtin->package),
                                .module = gp_aid_bytes(&builtin->module),
                                .instance = aid ? hex("%s", aid) : gp_aid_bytes(&builtin->instance),
                                .privileges = privileges,
                            });
}

uint16_t gp_bench_delete(struct gp_bench *bench, const char *aid)
{
    return gp_bench_command(bench, GP_DELETE, 0, 0, hex("4F%02zX%s", strlen(aid) / 2, aid));
}

uint16_t gp_bench_lock(struct gp_bench *bench, const char *aid, bool locked)
{
    return gp_bench_command(bench, GP_SET_STATUS, GP_OF_APPLICATIONS, locked ? GP_LOCKED : 0,
                            hex("%s", aid));
}

uint16_t gp_bench_put_key(struct gp_bench *bench, uint8_t old, uint8_t version, const char *key,
                          size_t count)
{
    uint8_t data[TG_DATA_MAX];
    uint8_t value[SCP02_KEY_SIZE];
    uint8_t check[TG_CHECK_VALUE_SIZE];
    struct tg_writer out = TG_WRITER(data);

    scp02_crypt_key(&bench->session, TG_ENCRYPT, hex("%s", key).data, value);
    tg_des_check_value(hex("%s", key), check);
    tg_put_u8(&out, version);
    for (size_t i = 0; i < count; i++)
        gp_put_key_field(&out,
                         &(struct gp_key_field){ GP_KEY_DES, TG_SPAN(value), TG_SPAN(check) });
    return gp_bench_command(bench, GP_PUT_KEY, old, count > 1 ? 0x81 : 0x01, tg_written(&out));
}

uint16_t gp_bench_load(struct gp_bench *bench, struct tg_span file)
{
    struct tg_reader in = tg_reader_of(file);
    size_t most = scp02_data_max(bench->session.level);
    uint16_t sw = TG_SW_OK;

    for (uint8_t block = 0; sw == TG_SW_OK && in.rest.size > 0; block++) {
        struct tg_span part = tg_get_span(&in, in.rest.size < most ? in.rest.size : most);

        sw = gp_bench_command(bench, GP_LOAD, in.rest.size ? 0 : GP_LAST_BLOCK, block, part);
    }
    return sw;
}

void gp_bench_host(struct tg_link *card, const struct tg_chip_kind *kind)
{
    struct gp_bench bench = { .card = card };

    gp_bench_enter(&bench, BENCH_ISD, BENCH_TEST_KEY);
    assert_int_equal(gp_bench_add(&bench, kind->name, NULL, GP_PRIVILEGE_DEFAULT), TG_SW_OK);
    gp_bench_reset(&bench);
}

void gp_bench_tour(struct gp_bench *bench)
{
    static const char *const commands[] = {
        "80E602000A 05D0D1D2D3D4 000000 00",
        "80E8000002 C41F",
        "80E880011F 01000FDECAFFED010204000105D0D1D2D3D4 03000A0106D0D1D2D3D401000C",
        "80E604001A 05D0D1D2D3D4 06D0D1D2D3D401 06D0D1D2D3D401 0100 02C900 00",
        "80E608000D 0000 06D0D1D2D3D401 0100 0000",
        "80E60C001D 07A0000000035350 08A000000003535041 05D000000001 01E0 02C900 00",
        "80E6100014 08A000000003000000 00 06D0D1D2D3D401 000000",
        "80E620000B 0000 05D000000001 000000",
        "80E2800003 450177",
        "80F0408006 D0D1D2D3D401",
        "80F08007",
        "80F2400202 4F00",
        "80CA00E000",
        "D002000000",
        "D006000000",
        "80E4008007 4F05D0D1D2D3D4",
        "0070000001",
    };

    assert_int_equal(gp_bench_select(bench, BENCH_ISD), TG_SW_OK);
    assert_int_equal(gp_bench_authenticate(bench, BENCH_TEST_KEY, SCP02_CLEAR), TG_SW_OK);
    for (size_t i = 0; i < TG_COUNT(commands); i++)
        if (gp_bench_send(bench, "%s", commands[i]) != TG_SW_OK)
            fail_msg("%s: %04X", commands[i], bench->answer.sw);
    assert_int_equal(gp_bench_put_key(bench, 0, 1, BENCH_TEST_KEY, 3), TG_SW_OK);
    gp_bench_enter(bench, "D000000001", BENCH_TEST_KEY);
}
