/* The card's commands, as they come off the air. */
#include <string.h>

#include "cardside/nrg/state.h"

enum {
    MANUFACTURER_BLOCK = 0,
};

typedef struct nrg_frame step(struct tg_chip_context *chip, struct nrg_session *session);

uint8_t *nrg_card_block(const struct tg_chip_context *chip, uint8_t block)
{
    return (uint8_t *)chip->memory + (size_t)block * NRG_BLOCK_SIZE;
}

static struct nrg_frame say(struct nrg_session *session, struct nrg_frame frame,
                            enum nrg_stage next)
{
    if (session->stage != NRG_SELECTED)
        crypto1_crypt(&session->cipher, &frame);
    session->stage = next;
    return frame;
}

static struct nrg_frame keep_silent(struct nrg_session *session, enum nrg_stage next)
{
    return say(session, nrg_frame_of(TG_NO_BYTES), next);
}

static struct nrg_frame ack(struct nrg_session *session, enum nrg_stage next)
{
    return say(session, nrg_frame_of_nibble(NRG_ACK), next);
}

static struct nrg_frame nak(struct nrg_session *session, uint8_t why)
{
    uint8_t code = session->has_result ? (uint8_t)(why & ~NRG_NAK_NO_VALUE) : why;

    return say(session, nrg_frame_of_nibble(code), NRG_DEAF);
}

/* False if the sector is bricked. */
static bool load_trailer(const struct tg_chip_context *chip, uint8_t sector,
                         struct nrg_trailer *trailer)
{
    return nrg_trailer_decode(nrg_card_block(chip, nrg_trailer_block(sector)), trailer);
}

/* Over the block of the last command. */
static bool may(const struct tg_chip_context *chip, enum nrg_right right)
{
    const struct nrg_session *session = chip->session;
    struct nrg_trailer trailer;
    bool allowed = nrg_sector_of(session->block) == session->sector &&
                   (session->block != MANUFACTURER_BLOCK || right == NRG_MAY_READ) &&
                   load_trailer(chip, session->sector, &trailer) &&
                   nrg_allows(&trailer, session->block, session->with_key_b, right);

    tg_wipe(&trailer, sizeof trailer);
    return allowed;
}

static struct nrg_frame authenticate(struct tg_chip_context *chip, struct nrg_session *session)
{
    struct nrg_trailer trailer;
    struct nrg_frame challenge;
    uint8_t nonce[NRG_NONCE_SIZE];

    if (session->block >= nrg_blocks_of_sak(session->model->sak))
        return nak(session, NRG_NAK_REFUSED);
    session->sector = nrg_sector_of(session->block);
    session->with_key_b = session->code == NRG_AUTH_B;
    load_trailer(chip, session->sector, &trailer);
    struct crypto1_start start = {
        .key = session->with_key_b ? trailer.key_b : trailer.key_a,
        .uid = nrg_card_block(chip, MANUFACTURER_BLOCK),
        .nested = session->stage == NRG_OPEN,
    };

    tg_random_fill(chip->random, nonce, sizeof nonce);
    crypto1_card_challenge(&session->cipher, start, nonce, &challenge);
    tg_wipe(&trailer, sizeof trailer);
    session->has_result = false;
    session->stage = NRG_CHALLENGED;
    return challenge;
}

static struct nrg_frame halt(struct tg_chip_context *chip, struct nrg_session *session)
{
    (void)chip;
    return session->block == 0 ? keep_silent(session, NRG_DEAF) : nak(session, NRG_NAK_REFUSED);
}

/* A trailer is read and written part by part, as far as the key has each right. */
static const struct {
    size_t offset, size;
    bool is_readable;
    enum nrg_right read, write;
} trailer_parts[] = {
    { 0, NRG_KEY_SIZE, false, NRG_MAY_READ, NRG_MAY_WRITE_KEYS },
    { NRG_KEY_SIZE, NRG_ACCESS_SIZE + 1, true, NRG_MAY_READ_ACCESS, NRG_MAY_WRITE_ACCESS },
    { NRG_BLOCK_SIZE - NRG_KEY_SIZE, NRG_KEY_SIZE, true, NRG_MAY_READ_KEY_B, NRG_MAY_WRITE_KEYS },
};

static struct nrg_frame read_block(struct tg_chip_context *chip, struct nrg_session *session)
{
    uint8_t bytes[NRG_BLOCK_SIZE];

    if (!may(chip, NRG_MAY_READ) && !may(chip, NRG_MAY_READ_ACCESS))
        return nak(session, NRG_NAK_REFUSED);
    memcpy(bytes, nrg_card_block(chip, session->block), sizeof bytes);
    for (size_t i = 0; nrg_is_trailer(session->block) && i < TG_COUNT(trailer_parts); i++)
        if (!trailer_parts[i].is_readable || !may(chip, trailer_parts[i].read))
            memset(&bytes[trailer_parts[i].offset], 0, trailer_parts[i].size);
    return say(session, nrg_frame_with_crc(TG_SPAN(bytes)), NRG_OPEN);
}

static struct nrg_frame begin_write(struct tg_chip_context *chip, struct nrg_session *session)
{
    if (may(chip, NRG_MAY_WRITE) || may(chip, NRG_MAY_WRITE_KEYS) ||
        may(chip, NRG_MAY_WRITE_ACCESS))
        return ack(session, NRG_AWAITS_BLOCK);
    return nak(session, NRG_NAK_REFUSED);
}

/* Access bits are stored unchecked, as the real chip stores them. */
static struct nrg_frame finish_write(struct tg_chip_context *chip, struct nrg_session *session,
                                     struct tg_span data)
{
    uint8_t *block = nrg_card_block(chip, session->block);
    uint8_t bytes[NRG_BLOCK_SIZE];

    if (data.size != sizeof bytes)
        return nak(session, NRG_NAK_GARBLED);
    memcpy(bytes, data.data, sizeof bytes);
    for (size_t i = 0; nrg_is_trailer(session->block) && i < TG_COUNT(trailer_parts); i++)
        if (!may(chip, trailer_parts[i].write))
            memcpy(&bytes[trailer_parts[i].offset], &block[trailer_parts[i].offset],
                   trailer_parts[i].size);
    memcpy(block, bytes, sizeof bytes);
    tg_wipe(bytes, sizeof bytes);
    return ack(session, NRG_OPEN);
}

static struct nrg_frame begin_sum(struct tg_chip_context *chip, struct nrg_session *session)
{
    if (may(chip, session->code == NRG_INCREMENT ? NRG_MAY_INCREMENT : NRG_MAY_DECREMENT))
        return ack(session, NRG_AWAITS_OPERAND);
    return nak(session, NRG_NAK_REFUSED);
}

/* The operand's sign bit is ignored, so the right to decrement never adds. */
static struct nrg_frame finish_sum(struct tg_chip_context *chip, struct nrg_session *session,
                                   struct tg_span data)
{
    struct tg_reader in = tg_reader_of(data);
    int64_t operand = nrg_get_operand(&in) & INT32_MAX;
    int sign = (session->code == NRG_INCREMENT) - (session->code == NRG_DECREMENT);
    int32_t value = 0;
    uint8_t address = 0;

    if (!tg_reader_done(&in))
        return nak(session, NRG_NAK_GARBLED);
    if (!nrg_value_decode(nrg_card_block(chip, session->block), &value, &address))
        return nak(session, NRG_NAK_REFUSED);
    int64_t result = value + sign * operand;

    if (result < INT32_MIN || result > INT32_MAX)
        return nak(session, NRG_NAK_REFUSED);
    nrg_value_encode((int32_t)result, address, session->result);
    session->has_result = true;
    return keep_silent(session, NRG_OPEN);
}

static struct nrg_frame transfer(struct tg_chip_context *chip, struct nrg_session *session)
{
    if (!session->has_result || !may(chip, NRG_MAY_DECREMENT))
        return nak(session, NRG_NAK_REFUSED);
    memcpy(nrg_card_block(chip, session->block), session->result, sizeof session->result);
    return ack(session, NRG_OPEN);
}

static const struct {
    uint8_t code;
    bool needs_sector;
    step *run;
} commands[] = {
    { NRG_AUTH_A, false, authenticate }, { NRG_AUTH_B, false, authenticate },
    { NRG_HALT, false, halt },           { NRG_READ, true, read_block },
    { NRG_WRITE, true, begin_write },    { NRG_DECREMENT, true, begin_sum },
    { NRG_INCREMENT, true, begin_sum },  { NRG_RESTORE, true, begin_sum },
    { NRG_TRANSFER, true, transfer },
};

static struct nrg_frame obey(struct tg_chip_context *chip, struct nrg_session *session,
                             struct tg_span command)
{
    struct tg_reader in = tg_reader_of(command);

    session->code = tg_get_u8(&in);
    session->block = tg_get_u8(&in);
    for (size_t i = 0; tg_reader_done(&in) && i < TG_COUNT(commands); i++) {
        if (commands[i].code != session->code)
            continue;
        if (commands[i].needs_sector && session->stage != NRG_OPEN)
            return nak(session, NRG_NAK_REFUSED);
        return commands[i].run(chip, session);
    }
    return keep_silent(session, NRG_DEAF);
}

struct nrg_frame nrg_card_hear(struct tg_chip_context *chip, struct nrg_frame frame)
{
    struct nrg_session *session = chip->session;

    if (session->stage == NRG_DEAF || frame.bits < 8)
        return keep_silent(session, NRG_DEAF);
    if (session->stage == NRG_CHALLENGED) {
        session->stage = crypto1_card_prove(&session->cipher, &frame, &frame) ? NRG_OPEN : NRG_DEAF;
        return frame;
    }
    if (session->stage != NRG_SELECTED)
        crypto1_crypt(&session->cipher, &frame);
    struct tg_span payload = nrg_frame_payload(&frame);

    if (payload.size == 0)
        return nak(session, NRG_NAK_GARBLED);
    if (session->stage == NRG_AWAITS_BLOCK)
        return finish_write(chip, session, payload);
    if (session->stage == NRG_AWAITS_OPERAND)
        return finish_sum(chip, session, payload);
    return obey(chip, session, payload);
}
