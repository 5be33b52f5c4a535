#include "tests/support/cipurse_host.h"

#include <string.h>

void host_open(struct cipurse_host *host, const struct tg_chip_kind *kind)
{
    *host = (struct cipurse_host){
        .seed = 1,
        .command_mode = CIPURSE_SM_MAC,
        .answer_mode = CIPURSE_SM_MAC,
    };
    host->chip = tg_chip_new(kind, TG_PROTOCOL_T1, tg_random_seeded(&host->seed), NULL);
    assert_non_null(host->chip);
    host->link = tg_chip_link(host->chip);
}

void host_close(struct cipurse_host *host)
{
    tg_link_close(host->link);
}

void host_reset(struct cipurse_host *host)
{
    uint8_t bytes[TG_ANSWER_MAX];
    struct tg_writer atr = TG_WRITER(bytes);
    struct tg_error error;

    assert_ok(host->link->ops->reset(host->link, &atr, &error), &error);
    cipurse_channel_close(&host->channel);
}

static uint8_t smi_for(const struct cipurse_host *host, struct tg_span command)
{
    struct tg_apdu apdu;

    assert_true(tg_apdu_parse(command, &apdu));
    return cipurse_smi(host->command_mode, host->answer_mode, apdu.le != TG_LE_NONE);
}

struct tg_command host_frame(struct cipurse_host *host, struct tg_span command)
{
    struct tg_command plain = tg_command_of_bytes(&cipurse_card_dictionary, command);
    struct tg_command frame = plain;

    if (host->channel.open)
        assert_int_equal(
            cipurse_wrap_command(&host->channel, smi_for(host, command), &plain, &frame), TG_SW_OK);
    return frame;
}

struct tg_answer host_send(struct cipurse_host *host, struct tg_span command)
{
    struct tg_command frame = host_frame(host, command);
    struct tg_answer answer;
    struct tg_error error;

    assert_ok(tg_link_exchange(host->link, &frame, &answer, &error), &error);
    if (host->channel.open)
        assert_int_equal(
            cipurse_unwrap_answer(&host->channel, smi_for(host, command), &answer, &answer),
            TG_SW_OK);
    return answer;
}

struct tg_answer host_send_data(struct cipurse_host *host, uint16_t code, uint8_t p1, uint8_t p2,
                                struct tg_span data)
{
    struct tg_command command = tg_command_of(NULL, code, p1, p2, data, TG_LE_NONE);

    return host_send(host, tg_command_bytes(&command));
}

const char *answer_text(struct tg_answer answer)
{
    return hex_of(hex("%s %04X", hex_of(tg_answer_data(&answer)), answer.sw));
}

uint16_t host_authenticate(struct cipurse_host *host, uint8_t number, uint8_t key_byte)
{
    struct tg_answer challenge = host_send(host, hex("0084000016"));
    struct cipurse_handshake handshake;
    uint8_t key[CIPURSE_KEY_SIZE];
    uint8_t random[CIPURSE_CHALLENGE_SIZE];
    uint8_t data[CIPURSE_AUTHENTICATION_SIZE];

    assert_int_equal(challenge.sw, TG_SW_OK);
    memset(key, key_byte, sizeof key);
    tg_random_fill(tg_random_seeded(&host->seed), random, sizeof random);
    cipurse_authenticate_start(&handshake, key, challenge.data, random, data);
    struct tg_answer proof =
        host_send(host, hex("008200%02X 26 %s 10", number, hex_of(TG_SPAN(data))));

    assert_int_equal(
        cipurse_authenticate_finish(&handshake, tg_answer_data(&proof), &host->channel),
        proof.sw == TG_SW_OK);
    return proof.sw;
}

struct cipurse_adf sample_adf(uint16_t fid, struct cipurse_rights rights)
{
    struct cipurse_adf adf = {
        .descriptor = CIPURSE_FD_ADF,
        .type = CIPURSE_PROFILE_T,
        .fid = fid,
        .ef_limit = CIPURSE_EFS_MAX,
        .sfid_limit = CIPURSE_SFID_MAX,
        .rights = rights,
        .aid = hex("F00000 %04X", fid),
    };

    for (int i = 0; i < rights.key_count; i++) {
        uint8_t key[CIPURSE_KEY_SIZE];

        memset(key, i + 1, sizeof key);
        adf.keys[i] = cipurse_key_of(key);
    }
    return adf;
}

uint16_t host_create_adf(struct cipurse_host *host, const struct cipurse_adf *adf)
{
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer data = TG_WRITER(bytes);

    cipurse_put_adf(&data, adf);
    assert_false(data.spoiled);
    return host_send_data(host, CIPURSE_CREATE_FILE, 0, 0, tg_written(&data)).sw;
}

uint16_t host_create_ef(struct cipurse_host *host, struct cipurse_ef ef)
{
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer data = TG_WRITER(bytes);

    cipurse_put_ef(&data, &ef);
    return host_send_data(host, CIPURSE_CREATE_FILE, 0, 0, tg_written(&data)).sw;
}
