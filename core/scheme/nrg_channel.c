#include "core/scheme/nrg_channel.h"

#include <stdlib.h>
#include <string.h>

void nrg_put_diversifier(struct tg_writer *out, const struct nrg_target *target, uint8_t sector)
{
    tg_put_u8(out, sector);
    tg_put_u8(out, (uint8_t)target->uid_size);
    tg_put_bytes(out, target->uid, target->uid_size);
    tg_put_fill(out, 0, NRG_SAM_DIVERSIFIER_SIZE - 2 - target->uid_size);
}

/* Silence is an answer of no bytes. */
static enum tg_status carry(struct nrg_channel *channel, struct tg_span frame,
                            struct tg_answer *answer, struct tg_error *error)
{
    struct tg_command command =
        tg_command_of(&nrg_card_dictionary, NRG_LINK_FRAME, 0, 0, frame, TG_LE_ALL);

    command.secrecy = TG_SECRET_COMMAND | TG_SECRET_ANSWER;
    if (tg_link_exchange(channel->card, &command, answer, error) != TG_OK)
        return error->status;
    if (answer->sw == NRG_SW_SILENCE)
        answer->size = 0;
    else if (answer->sw != TG_SW_OK || answer->size > NRG_FRAME_WIRE_MAX)
        return tg_fail(error, TG_ERR_ANSWER, "%s did not answer with a frame", channel->card->name);
    return TG_OK;
}

static enum tg_status send_frame(struct nrg_channel *channel, struct nrg_frame frame,
                                 struct tg_answer *answer, struct tg_error *error)
{
    struct tg_answer wire;
    struct tg_writer out = TG_WRITER(wire.data);
    struct tg_answer enciphered;

    nrg_put_frame(&out, &frame);
    if (!channel->is_open)
        return carry(channel, tg_written(&out), answer, error);
    enum tg_status status =
        channel->cipher(channel, NRG_SAM_ENCRYPT, tg_written(&out), &enciphered, error);

    tg_wipe(out.data, out.size);
    tg_wipe(&frame, sizeof frame);
    return status == TG_OK ? carry(channel, tg_answer_data(&enciphered), answer, error) : status;
}

static enum tg_status fell_silent(const struct nrg_channel *channel, struct tg_error *error)
{
    return tg_fail(error, TG_ERR_GONE, "%s fell silent", channel->card->name);
}

static enum tg_status authenticate(struct nrg_channel *channel, struct tg_error *error)
{
    bool is_key_a = channel->key == NRG_KEY_DEBIT || channel->key == NRG_KEY_FACTORY;
    struct nrg_frame request =
        nrg_frame_of_command(is_key_a ? NRG_AUTH_A : NRG_AUTH_B, nrg_first_block(channel->sector));
    struct tg_answer heard, made;

    if ((!channel->is_open && nrg_link_activate(channel->card, error) != TG_OK) ||
        send_frame(channel, request, &heard, error) != TG_OK)
        return error->status;
    if (heard.size == 0)
        return fell_silent(channel, error);
    if (channel->cipher(channel, NRG_SAM_ANSWER, tg_answer_data(&heard), &made, error) != TG_OK ||
        carry(channel, tg_answer_data(&made), &heard, error) != TG_OK)
        return error->status;
    if (heard.size > 0)
        return channel->cipher(channel, NRG_SAM_CHECK, tg_answer_data(&heard), &made, error);
    /* A card with another key says as little as one that has left. */
    return nrg_link_activate(channel->card, error) == TG_OK ? TG_ERR_CREDENTIAL : error->status;
}

enum tg_status nrg_open(struct nrg_channel *channel, enum nrg_key key, uint8_t block,
                        struct tg_error *error)
{
    if (channel->is_open && channel->key == key && channel->sector == nrg_sector_of(block))
        return TG_OK;
    channel->key = key;
    channel->sector = nrg_sector_of(block);
    enum tg_status status = authenticate(channel, error);

    channel->is_open = status == TG_OK;
    if (status != TG_ERR_CREDENTIAL)
        return status;
    return tg_fail(error, status, "sector %u of %s does not have this site's key", channel->sector,
                   channel->card->name);
}

/* What is to come back: a block, an ACK or nothing. */
struct expectation {
    uint8_t *data;
    bool silence;
};

static enum tg_status judge(struct nrg_channel *channel, const struct tg_answer *heard,
                            struct expectation expected, struct tg_error *error)
{
    struct tg_answer clear;
    struct nrg_frame frame;

    if (heard->size == 0)
        return expected.silence ? TG_OK : fell_silent(channel, error);
    if (channel->cipher(channel, NRG_SAM_DECRYPT, tg_answer_data(heard), &clear, error) != TG_OK)
        return error->status;
    struct tg_reader in = tg_reader_of(tg_answer_data(&clear));

    nrg_get_frame(&in, &frame);
    struct tg_span payload = nrg_frame_payload(&frame);

    if (expected.data && payload.size == NRG_BLOCK_SIZE) {
        memcpy(expected.data, payload.data, payload.size);
        return TG_OK;
    }
    if (!expected.data && !expected.silence && nrg_frame_is_ack(&frame))
        return TG_OK;
    if (frame.bits == NRG_NIBBLE_BITS)
        return tg_fail(error, TG_ERR_REFUSED, "%s refused a command in sector %u: NAK %X",
                       channel->card->name, channel->sector, frame.data[0]);
    return tg_fail(error, TG_ERR_ANSWER, "%s sent a garbled frame", channel->card->name);
}

static enum tg_status ask(struct nrg_channel *channel, struct nrg_frame frame,
                          struct expectation expected, struct tg_error *error)
{
    struct tg_answer heard;
    enum tg_status status = send_frame(channel, frame, &heard, error);

    tg_wipe(&frame, sizeof frame);
    if (status == TG_OK)
        status = judge(channel, &heard, expected, error);
    channel->is_open = status == TG_OK;
    return status;
}

static const struct expectation ack = { 0 };

enum tg_status nrg_read(struct nrg_channel *channel, enum nrg_key key, uint8_t block,
                        uint8_t data[NRG_BLOCK_SIZE], struct tg_error *error)
{
    if (nrg_open(channel, key, block, error) != TG_OK)
        return error->status;
    return ask(channel, nrg_frame_of_command(NRG_READ, block), (struct expectation){ .data = data },
               error);
}

enum tg_status nrg_write(struct nrg_channel *channel, enum nrg_key key, uint8_t block,
                         const uint8_t data[NRG_BLOCK_SIZE], struct tg_error *error)
{
    struct nrg_trailer trailer;
    bool bricks = nrg_is_trailer(block) && !nrg_trailer_decode(data, &trailer);

    tg_wipe(&trailer, sizeof trailer);
    if (bricks)
        return tg_fail(error, TG_ERR_INPUT, "those access bits would lock sector %u for ever",
                       nrg_sector_of(block));
    if (nrg_open(channel, key, block, error) != TG_OK ||
        ask(channel, nrg_frame_of_command(NRG_WRITE, block), ack, error) != TG_OK)
        return error->status;
    return ask(channel, nrg_frame_with_crc(tg_span_of(data, NRG_BLOCK_SIZE)), ack, error);
}

enum tg_status nrg_move(struct nrg_channel *channel, enum nrg_key key, uint8_t from, int32_t change,
                        uint8_t to, struct tg_error *error)
{
    static const struct expectation silence = { .silence = true };
    enum nrg_code code = change < 0 ? NRG_DECREMENT : NRG_INCREMENT;
    uint8_t operand[NRG_OPERAND_SIZE];
    struct tg_writer out = TG_WRITER(operand);

    nrg_put_operand(&out, abs(change));
    if (nrg_open(channel, key, from, error) != TG_OK ||
        ask(channel, nrg_frame_of_command(change ? code : NRG_RESTORE, from), ack, error) !=
            TG_OK ||
        ask(channel, nrg_frame_with_crc(TG_SPAN(operand)), silence, error) != TG_OK)
        return error->status;
    return ask(channel, nrg_frame_of_command(NRG_TRANSFER, to), ack, error);
}
