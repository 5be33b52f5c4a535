#include "core/scheme/gemclub_crypto.h"

#include <string.h>

#include "core/padding.h"

enum {
    COMMAND_TEXT = 0x01,
    ANSWER_TEXT = 0x02,
    PROOF_TEXT = 0x03,
};

const struct gemclub_key gemclub_virtual_batch_key = { { 't', 'a', 'p', 'g', 'a', 't', 'e', ' ',
                                                         'G', 'e', 'm', 'C', 'l', 'u', 'b', '1' } };

struct gemclub_key gemclub_diversify(struct tg_span mother, const uint8_t factor[TG_DES_BLOCK])
{
    struct pboc_key derived = pboc_diversify(mother, tg_span_of(factor, TG_DES_BLOCK));
    struct gemclub_key key;

    memcpy(key.bytes, derived.bytes, sizeof key.bytes);
    tg_wipe(&derived, sizeof derived);
    return key;
}

struct gemclub_key gemclub_card_key(struct tg_span master,
                                    const uint8_t serial[GEMCLUB_SERIAL_SIZE],
                                    const uint8_t number[GEMCLUB_NUMBER_SIZE])
{
    struct gemclub_key of_chip = gemclub_diversify(master, serial);
    struct gemclub_key key = gemclub_diversify(TG_SPAN(of_chip.bytes), number);

    tg_wipe(&of_chip, sizeof of_chip);
    return key;
}

struct gemclub_key gemclub_mother_batch_key(struct tg_span customer_key, struct tg_span seed_aa,
                                            struct tg_span seed_bb)
{
    struct gemclub_key key = { 0 };
    struct tg_writer out = TG_WRITER(key.bytes);

    tg_put_span(&out, seed_aa);
    tg_put_span(&out, seed_bb);
    tg_des_ecb(TG_DECRYPT, customer_key, TG_SPAN(key.bytes), key.bytes);
    return key;
}

void gemclub_wrap_half(enum tg_direction direction, const struct gemclub_key *guard,
                       uint8_t half[TG_DES_BLOCK])
{
    tg_des_ecb(direction, TG_SPAN(guard->bytes), tg_span_of(half, TG_DES_BLOCK), half);
}

/* Returns the number of blocks. */
static size_t pad(struct tg_writer *out)
{
    tg_pad(out, TG_DES_BLOCK);
    return out->size / TG_DES_BLOCK;
}

struct gemclub_text gemclub_command_text(const struct gemclub_request *request, uint16_t ctc)
{
    struct gemclub_text text = { 0 };
    struct tg_writer out = TG_WRITER(text.bytes);

    tg_put_u8(&out, COMMAND_TEXT);
    tg_put_u16(&out, ctc);
    tg_put_u16(&out, request->code);
    tg_put_u8(&out, request->p1);
    tg_put_u8(&out, request->p2);
    tg_put_u8(&out, (uint8_t)(request->size + GEMCLUB_MAC_SIZE));
    tg_put_bytes(&out, request->body, request->size);
    text.blocks = pad(&out);
    return text;
}

struct gemclub_text gemclub_answer_text(const struct gemclub_request *request,
                                        const uint8_t command_mac[GEMCLUB_MAC_SIZE],
                                        const struct gemclub_receipt *receipt)
{
    struct gemclub_text text = { 0 };
    struct tg_writer out = TG_WRITER(text.bytes);

    tg_put_u8(&out, ANSWER_TEXT);
    tg_put_u16(&out, receipt->ctc);
    tg_put_bytes(&out, command_mac, GEMCLUB_MAC_SIZE);
    gemclub_put_receipt_body(&out, request, receipt);
    text.blocks = pad(&out);
    return text;
}

struct gemclub_text gemclub_proof_text(const struct gemclub_request *request,
                                       const uint8_t serial[GEMCLUB_SERIAL_SIZE],
                                       const struct gemclub_receipt *receipt)
{
    struct gemclub_text text = { 0 };
    struct tg_writer out = TG_WRITER(text.bytes);

    tg_put_u8(&out, PROOF_TEXT);
    tg_put_bytes(&out, serial, GEMCLUB_SERIAL_SIZE);
    tg_put_u16(&out, receipt->ctc);
    tg_put_u8(&out, request->p1);
    tg_put_u8(&out, request->p2);
    tg_put_bytes(&out, request->body, request->size);
    gemclub_put_result(&out, request, receipt->result);
    text.blocks = pad(&out);
    return text;
}

void gemclub_mac(const struct gemclub_key *key, struct gemclub_text text,
                 uint8_t mac[GEMCLUB_MAC_SIZE])
{
    size_t size = text.blocks * TG_DES_BLOCK;

    tg_des_cbc(TG_ENCRYPT, TG_SPAN(key->bytes), NULL, tg_span_of(text.bytes, size), text.bytes);
    memcpy(mac, &text.bytes[size - TG_DES_BLOCK], GEMCLUB_MAC_SIZE);
}

struct tg_command gemclub_sam_start(enum gemclub_key_id key,
                                    const uint8_t serial[GEMCLUB_SERIAL_SIZE],
                                    const uint8_t number[GEMCLUB_NUMBER_SIZE])
{
    uint8_t factors[GEMCLUB_NUMBER_SIZE + GEMCLUB_SERIAL_SIZE];
    struct tg_writer out = TG_WRITER(factors);

    /* The SAM applies the last factor first. */
    tg_put_bytes(&out, number, GEMCLUB_NUMBER_SIZE);
    tg_put_bytes(&out, serial, GEMCLUB_SERIAL_SIZE);
    return tg_command_of(&ecard_sam_dictionary, ECARD_SAM_INIT_FOR_DES, GEMCLUB_SAM_USAGE,
                         (uint8_t)key, TG_SPAN(factors), TG_LE_NONE);
}

struct tg_command gemclub_sam_step(const struct gemclub_text *text, size_t block,
                                   const uint8_t chain[TG_DES_BLOCK])
{
    uint8_t input[TG_DES_BLOCK];

    for (size_t i = 0; i < sizeof input; i++)
        input[i] = chain[i] ^ text->bytes[block * TG_DES_BLOCK + i];
    struct tg_command command =
        tg_command_of(&ecard_sam_dictionary, ECARD_SAM_DES_CRYPT,
                      ECARD_DES_ENCRYPT | ECARD_DES_MORE, 0, TG_SPAN(input), TG_DES_BLOCK);

    command.secrecy = 0;
    return command;
}
