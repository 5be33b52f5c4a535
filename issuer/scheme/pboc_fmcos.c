#include "issuer/scheme/pboc_fmcos.h"

#include "core/scheme/pboc_crypto.h"
#include "core/scheme/pboc_wire.h"

enum {
    KEY_FILE_ID = 0x0000,
    RESERVED = 0xFFFF,
};

static void fetch_challenge(struct pboc_fmcos *host, uint8_t *challenge, size_t size)
{
    tg_run_fetch(&host->run, host->card,
                 tg_command_of(NULL, TG_ISO_GET_CHALLENGE, 0, 0, TG_NO_BYTES, size), challenge,
                 size);
}

static uint16_t perform(struct pboc_fmcos *host, const struct pboc_fmcos_step *step,
                        tg_sender *send)
{
    uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE] = { 0 };
    struct tg_apdu apdu = {
        (uint8_t)(step->code >> 8), (uint8_t)step->code, step->p1, step->p2, step->data, step->le
    };

    if (step->key.size == 0)
        return tg_run_send(&host->run, send, host->card,
                           tg_command_of(&pboc_card_dictionary, step->code, step->p1, step->p2,
                                         step->data, step->le));
    fetch_challenge(host, challenge, PBOC_RANDOM_SIZE);
    return tg_run_send(
        &host->run, send, host->card,
        tg_timecos_protect(&pboc_card_dictionary, &apdu, step->protection, step->key, challenge));
}

uint16_t pboc_fmcos_try(struct pboc_fmcos *host, struct pboc_fmcos_step step)
{
    return perform(host, &step, tg_link_exchange);
}

void pboc_fmcos_call(struct pboc_fmcos *host, struct pboc_fmcos_step step)
{
    perform(host, &step, host->lenient ? tg_link_exchange : tg_link_call);
}

bool pboc_fmcos_authenticate(struct pboc_fmcos *host, uint8_t id, struct tg_span key,
                             const char *what)
{
    /* A blank card tells no serial number, so a refusal holds for every card on its link. */
    struct tg_attempt attempt = { host->card, TG_NO_BYTES, what, key };
    uint8_t block[TG_DES_BLOCK] = { 0 };
    uint8_t cryptogram[TG_DES_BLOCK];

    tg_run_check_attempt(&host->run, &attempt);
    fetch_challenge(host, block, sizeof block);
    pboc_cryptogram(key, TG_SPAN(block), cryptogram);
    uint16_t sw = pboc_fmcos_try(
        host, (struct pboc_fmcos_step){
                  .code = TG_ISO_EXTERNAL_AUTHENTICATE, .p2 = id, .data = TG_SPAN(cryptogram) });

    if (tg_sw_refuses_secret(sw) || sw == PBOC_SW_BAD_MAC)
        tg_run_add_refusal(&host->run, &attempt);
    return sw == TG_SW_OK;
}

void pboc_fmcos_create(struct pboc_fmcos *host, uint16_t id, struct tg_span description)
{
    pboc_fmcos_call(host, (struct pboc_fmcos_step){ .code = TG_TIMECOS_CREATE_FILE,
                                                    .p1 = (uint8_t)(id >> 8),
                                                    .p2 = (uint8_t)id,
                                                    .data = description });
}

void pboc_fmcos_create_key_file(struct pboc_fmcos *host, uint16_t space, uint8_t fci,
                                uint8_t add_right)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    tg_put_u8(&out, TG_TIMECOS_KEY_FILE);
    tg_put_u16(&out, space);
    tg_put_u8(&out, fci);
    tg_put_u8(&out, add_right);
    tg_put_u16(&out, RESERVED);
    pboc_fmcos_create(host, KEY_FILE_ID, tg_written(&out));
}

void pboc_fmcos_write_key(struct pboc_fmcos *host, uint8_t p1, uint8_t id,
                          struct tg_timecos_key_header header, struct tg_span value,
                          struct tg_span master)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    if (master.size > 0)
        header.type |= TG_TIMECOS_PROTECTION;
    tg_timecos_put_key_header(&out, &header);
    tg_put_span(&out, value);
    pboc_fmcos_call(host, (struct pboc_fmcos_step){ TG_TIMECOS_WRITE_KEY, p1, id, tg_written(&out),
                                                    TG_LE_NONE, TG_TIMECOS_PROTECTION, master });
    tg_wipe(data, sizeof data);
}
