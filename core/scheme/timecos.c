#include "core/scheme/timecos.h"

#include "core/crypto.h"
#include "core/padding.h"

enum {
    RESERVED = 0xFF,
    PLAIN_READ_KEY_0 = 0xFF,
};

void tg_timecos_put_key_header(struct tg_writer *out, const struct tg_timecos_key_header *header)
{
    tg_put_u8(out, header->type);
    tg_put_u8(out, header->use_right);
    tg_put_u8(out, header->change_right);
    tg_put_u8(out, header->next_state);
    tg_put_u8(out, header->tries);
}

struct tg_timecos_key_header tg_timecos_get_key_header(struct tg_reader *in)
{
    struct tg_timecos_key_header header;

    header.type = tg_get_u8(in);
    header.use_right = tg_get_u8(in);
    header.change_right = tg_get_u8(in);
    header.next_state = tg_get_u8(in);
    header.tries = tg_get_u8(in);
    return header;
}

void tg_timecos_put_ef(struct tg_writer *out, uint8_t type, uint16_t space, uint8_t read_right,
                       uint8_t write_right)
{
    tg_put_u8(out, type);
    tg_put_u16(out, space);
    tg_put_u8(out, read_right);
    tg_put_u8(out, write_right);
    tg_put_u8(out, RESERVED);
    tg_put_u8(out, PLAIN_READ_KEY_0);
}

void tg_timecos_mac(struct tg_span key, const uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE],
                    struct tg_span message, uint8_t mac[TG_TIMECOS_MAC_SIZE])
{
    uint8_t block[TG_DES_BLOCK];
    struct tg_writer out = tg_writer_of(mac, TG_TIMECOS_MAC_SIZE);

    tg_retail_mac(key, challenge, message, block);
    tg_put_bytes(&out, block, TG_TIMECOS_MAC_SIZE);
}

void tg_timecos_command_mac(struct tg_span key, const uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE],
                            const struct tg_apdu *apdu, struct tg_span body,
                            uint8_t mac[TG_TIMECOS_MAC_SIZE])
{
    uint8_t message[TG_COMMAND_MAX];
    struct tg_writer out = TG_WRITER(message);

    tg_put_u16(&out, tg_apdu_code(apdu) | TG_TIMECOS_SECURE);
    tg_put_u8(&out, apdu->p1);
    tg_put_u8(&out, apdu->p2);
    tg_put_u8(&out, (uint8_t)(body.size + TG_TIMECOS_MAC_SIZE));
    tg_put_span(&out, body);
    tg_timecos_mac(key, challenge, tg_written(&out), mac);
    tg_wipe(message, sizeof message);
}

void tg_timecos_encipher(struct tg_writer *out, struct tg_span key, struct tg_span clear)
{
    uint8_t blocks[1 + TG_DATA_MAX];
    struct tg_writer padded = TG_WRITER(blocks);

    tg_put_u8(&padded, (uint8_t)clear.size);
    tg_put_span(&padded, clear);
    if (padded.spoiled) {
        out->spoiled = true;
        return;
    }
    if (padded.size % TG_DES_BLOCK != 0)
        tg_pad(&padded, TG_DES_BLOCK);
    tg_des_ecb(TG_ENCRYPT, key, tg_written(&padded), blocks);
    tg_put_span(out, tg_written(&padded));
}

bool tg_timecos_decipher(struct tg_writer *out, struct tg_span key, struct tg_span enciphered)
{
    uint8_t blocks[1 + TG_DATA_MAX];

    if (enciphered.size % TG_DES_BLOCK != 0 || enciphered.size > sizeof blocks)
        return false;
    tg_des_ecb(TG_DECRYPT, key, enciphered, blocks);
    struct tg_reader in = tg_reader_of(tg_span_of(blocks, enciphered.size));

    tg_put_span(out, tg_get_span(&in, tg_get_u8(&in)));
    tg_wipe(blocks, sizeof blocks);
    return !in.spoiled && !out->spoiled && in.rest.size < TG_DES_BLOCK;
}

struct tg_command tg_timecos_protect(const struct tg_dictionary *dictionary,
                                     const struct tg_apdu *plain, uint8_t protection,
                                     struct tg_span key,
                                     const uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE])
{
    uint8_t data[TG_DATA_MAX];
    uint8_t mac[TG_TIMECOS_MAC_SIZE];
    struct tg_writer out = TG_WRITER(data);

    if (protection & TG_TIMECOS_WITH_DES)
        tg_timecos_encipher(&out, key, plain->data);
    else
        tg_put_span(&out, plain->data);
    tg_timecos_command_mac(key, challenge, plain, tg_written(&out), mac);
    tg_put_span(&out, TG_SPAN(mac));

    struct tg_command command = tg_command_of(dictionary, tg_apdu_code(plain) | TG_TIMECOS_SECURE,
                                              plain->p1, plain->p2, tg_written(&out), plain->le);

    if (out.spoiled)
        command.size = 0;
    tg_wipe(data, sizeof data);
    return command;
}
