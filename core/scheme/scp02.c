#include "core/scheme/scp02.h"

#include "core/padding.h"
#include "core/scheme/gp_wire.h"

enum {
    TEST_KEY_START = 0x40,
};

struct scp02_keys scp02_test_keys(void)
{
    struct scp02_keys keys;

    for (size_t i = 0; i < SCP02_KEY_SIZE; i++)
        keys.enc[i] = keys.mac[i] = keys.dek[i] = (uint8_t)(TEST_KEY_START + i);
    return keys;
}

void scp02_put_greeting(struct tg_writer *out, const struct scp02_greeting *greeting)
{
    tg_put_span(out, TG_SPAN(greeting->diversification));
    tg_put_u8(out, greeting->version);
    tg_put_u8(out, greeting->protocol);
    tg_put_u16(out, greeting->sequence);
    tg_put_span(out, TG_SPAN(greeting->challenge));
    tg_put_span(out, TG_SPAN(greeting->cryptogram));
}

bool scp02_parse_greeting(struct tg_span data, struct scp02_greeting *greeting)
{
    struct tg_reader in = tg_reader_of(data);

    tg_get_bytes(&in, greeting->diversification, sizeof greeting->diversification);
    greeting->version = tg_get_u8(&in);
    greeting->protocol = tg_get_u8(&in);
    greeting->sequence = tg_get_u16(&in);
    tg_get_bytes(&in, greeting->challenge, sizeof greeting->challenge);
    tg_get_bytes(&in, greeting->cryptogram, sizeof greeting->cryptogram);
    return tg_reader_done(&in);
}

void scp02_derive(const uint8_t key[SCP02_KEY_SIZE], enum scp02_purpose purpose, uint16_t sequence,
                  uint8_t session_key[SCP02_KEY_SIZE])
{
    uint8_t seed[SCP02_KEY_SIZE] = { 0 };
    struct tg_writer out = TG_WRITER(seed);

    tg_put_u16(&out, (uint16_t)purpose);
    tg_put_u16(&out, sequence);
    tg_des_cbc(TG_ENCRYPT, tg_span_of(key, SCP02_KEY_SIZE), NULL, TG_SPAN(seed), session_key);
}

void scp02_start(struct scp02_session *session, const struct scp02_keys *keys,
                 const uint8_t host_challenge[SCP02_HOST_CHALLENGE_SIZE],
                 const struct scp02_greeting *greeting)
{
    uint8_t challenges[2 * SCP02_HOST_CHALLENGE_SIZE];
    struct tg_writer out = TG_WRITER(challenges);

    *session = (struct scp02_session){ .level = SCP02_MAC };
    scp02_derive(keys->enc, SCP02_FOR_ENC, greeting->sequence, session->keys.enc);
    scp02_derive(keys->mac, SCP02_FOR_C_MAC, greeting->sequence, session->keys.mac);
    scp02_derive(keys->dek, SCP02_FOR_DEK, greeting->sequence, session->keys.dek);

    tg_put_bytes(&out, host_challenge, SCP02_HOST_CHALLENGE_SIZE);
    tg_put_u16(&out, greeting->sequence);
    tg_put_span(&out, TG_SPAN(greeting->challenge));
    tg_des_mac(TG_SPAN(session->keys.enc), NULL, tg_written(&out), session->card_cryptogram);

    out = TG_WRITER(challenges);
    tg_put_u16(&out, greeting->sequence);
    tg_put_span(&out, TG_SPAN(greeting->challenge));
    tg_put_bytes(&out, host_challenge, SCP02_HOST_CHALLENGE_SIZE);
    tg_des_mac(TG_SPAN(session->keys.enc), NULL, tg_written(&out), session->host_cryptogram);
}

size_t scp02_data_max(enum scp02_level level)
{
    size_t room = TG_DATA_MAX - (level == SCP02_CLEAR ? 0 : SCP02_MAC_SIZE);

    return level == SCP02_ENCRYPTED ? room - room % TG_DES_BLOCK - 1 : room;
}

/* Computes the C-MAC of a clear command, and chains the next one to it. */
static void sign(struct scp02_session *session, const struct tg_apdu *apdu,
                 uint8_t mac[SCP02_MAC_SIZE])
{
    uint8_t message[TG_COMMAND_MAX];
    struct tg_writer out = TG_WRITER(message);

    tg_put_u16(&out, (uint16_t)((tg_apdu_code(apdu) | GP_SECURE) & ~GP_CHANNEL_BITS));
    tg_put_u8(&out, apdu->p1);
    tg_put_u8(&out, apdu->p2);
    tg_put_u8(&out, (uint8_t)(apdu->data.size + SCP02_MAC_SIZE));
    tg_put_span(&out, apdu->data);
    tg_retail_mac(TG_SPAN(session->keys.mac), session->icv, tg_written(&out), mac);
    tg_des_ecb(TG_ENCRYPT, tg_span_of(session->keys.mac, TG_DES_BLOCK),
               tg_span_of(mac, SCP02_MAC_SIZE), session->icv);
    tg_wipe(message, sizeof message);
}

bool scp02_wrap(struct scp02_session *session, struct tg_command *command)
{
    uint8_t data[TG_DATA_MAX];
    uint8_t mac[SCP02_MAC_SIZE];
    struct tg_writer out = TG_WRITER(data);
    struct tg_apdu apdu;

    if (!tg_apdu_parse(tg_command_bytes(command), &apdu) ||
        apdu.data.size > scp02_data_max(session->level))
        return false;
    if (session->level == SCP02_CLEAR)
        return true;
    sign(session, &apdu, mac);
    tg_put_span(&out, apdu.data);
    if (session->level == SCP02_ENCRYPTED && out.size > 0) {
        tg_pad(&out, TG_DES_BLOCK);
        tg_des_cbc(TG_ENCRYPT, TG_SPAN(session->keys.enc), NULL, tg_written(&out), data);
    }
    tg_put_span(&out, TG_SPAN(mac));
    *command = tg_command_of(&gp_dictionary, tg_apdu_code(&apdu) | GP_SECURE, apdu.p1, apdu.p2,
                             tg_written(&out), apdu.le);
    tg_wipe(data, sizeof data);
    return true;
}

static bool decipher(const struct scp02_session *session, struct tg_span *data, uint8_t *buffer)
{
    if (data->size % TG_DES_BLOCK != 0)
        return false;
    tg_des_cbc(TG_DECRYPT, TG_SPAN(session->keys.enc), NULL, *data, buffer);
    data->data = buffer;
    return tg_unpad(data, TG_DES_BLOCK);
}

bool scp02_unwrap(struct scp02_session *session, struct tg_apdu *apdu, uint8_t buffer[TG_DATA_MAX])
{
    struct tg_reader in = tg_reader_of(apdu->data);
    uint8_t mac[SCP02_MAC_SIZE];
    bool padded = true;

    if (!(tg_apdu_code(apdu) & GP_SECURE))
        return session->level == SCP02_CLEAR;
    if (apdu->data.size < SCP02_MAC_SIZE)
        return false;
    apdu->cla &= (uint8_t) ~(GP_SECURE >> 8);
    apdu->data = tg_get_span(&in, apdu->data.size - SCP02_MAC_SIZE);
    if (session->level == SCP02_ENCRYPTED && apdu->data.size > 0)
        padded = decipher(session, &apdu->data, buffer);
    sign(session, apdu, mac);
    return tg_secret_equal(TG_SPAN(mac), in.rest) && padded;
}

void scp02_crypt_key(const struct scp02_session *session, enum tg_direction direction,
                     const uint8_t in[SCP02_KEY_SIZE], uint8_t out[SCP02_KEY_SIZE])
{
    tg_des_ecb(direction, TG_SPAN(session->keys.dek), tg_span_of(in, SCP02_KEY_SIZE), out);
}

void scp02_dap(const uint8_t key[SCP02_KEY_SIZE], const uint8_t hash[TG_SHA1_SIZE],
               uint8_t signature[SCP02_MAC_SIZE])
{
    tg_retail_mac(tg_span_of(key, SCP02_KEY_SIZE), NULL, tg_span_of(hash, TG_SHA1_SIZE), signature);
}

static void put_counter_and_card(struct tg_writer *out,
                                 const struct scp02_confirmation *confirmation)
{
    tg_put_u8(out, sizeof confirmation->counter);
    tg_put_u16(out, confirmation->counter);
    gp_put_lv(out, confirmation->card);
}

void scp02_put_receipt(struct tg_writer *out, const uint8_t key[SCP02_KEY_SIZE],
                       const struct scp02_confirmation *confirmation)
{
    uint8_t buffer[TG_DATA_MAX];
    uint8_t receipt[SCP02_MAC_SIZE];
    struct tg_writer fields = TG_WRITER(buffer);

    put_counter_and_card(&fields, confirmation);
    for (size_t i = 0; i < TG_COUNT(confirmation->aids) && confirmation->aids[i].size > 0; i++)
        gp_put_lv(&fields, confirmation->aids[i]);
    tg_retail_mac(tg_span_of(key, SCP02_KEY_SIZE), NULL, tg_written(&fields), receipt);
    out->spoiled |= fields.spoiled;

    fields = TG_WRITER(buffer);
    gp_put_lv(&fields, TG_SPAN(receipt));
    put_counter_and_card(&fields, confirmation);
    gp_put_lv(out, tg_written(&fields));
}
