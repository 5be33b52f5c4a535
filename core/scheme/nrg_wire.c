#include "core/scheme/nrg_wire.h"

#include "core/crc.h"

enum {
    DOUBLE_UID_SIZE = 7,
    ATR_HEADER_SIZE = 4,
};

static uint32_t odd_parity_of(struct tg_span bytes)
{
    uint32_t parity = 0;

    for (size_t i = 0; i < bytes.size; i++)
        parity |= (uint32_t)!__builtin_parity(bytes.data[i]) << i;
    return parity;
}

struct nrg_frame nrg_frame_of(struct tg_span bytes)
{
    struct nrg_frame frame = { 0 };
    struct tg_writer out = TG_WRITER(frame.data);

    tg_put_span(&out, bytes);
    frame.bits = 8 * out.size;
    frame.parity = odd_parity_of(tg_written(&out));
    return frame;
}

struct nrg_frame nrg_frame_with_crc(struct tg_span bytes)
{
    uint8_t all[NRG_FRAME_MAX];
    uint8_t crc[TG_CRC_SIZE];
    struct tg_writer out = TG_WRITER(all);

    tg_crc_a(bytes, crc);
    tg_put_span(&out, bytes);
    tg_put_span(&out, TG_SPAN(crc));
    struct nrg_frame frame = nrg_frame_of(out.spoiled ? TG_NO_BYTES : tg_written(&out));

    tg_wipe(all, sizeof all);
    return frame;
}

struct nrg_frame nrg_frame_of_command(enum nrg_code code, uint8_t block)
{
    const uint8_t bytes[] = { (uint8_t)code, block };

    return nrg_frame_with_crc(TG_SPAN(bytes));
}

struct nrg_frame nrg_frame_of_nibble(uint8_t nibble)
{
    return (struct nrg_frame){ .data = { nibble & 0x0F }, .bits = NRG_NIBBLE_BITS };
}

struct tg_span nrg_frame_bytes(const struct nrg_frame *frame)
{
    return tg_span_of(frame->data, frame->bits / 8);
}

bool nrg_frame_parity_is_odd(const struct nrg_frame *frame)
{
    return frame->parity == odd_parity_of(nrg_frame_bytes(frame));
}

struct tg_span nrg_frame_payload(const struct nrg_frame *frame)
{
    struct tg_reader in = tg_reader_of(nrg_frame_bytes(frame));
    uint8_t crc[TG_CRC_SIZE];

    if (in.rest.size <= sizeof crc || !nrg_frame_parity_is_odd(frame))
        return TG_NO_BYTES;
    struct tg_span payload = tg_get_span(&in, in.rest.size - sizeof crc);

    tg_crc_a(payload, crc);
    return tg_span_equal(in.rest, TG_SPAN(crc)) ? payload : TG_NO_BYTES;
}

bool nrg_frame_is_ack(const struct nrg_frame *frame)
{
    return frame->bits == NRG_NIBBLE_BITS && frame->data[0] == NRG_ACK;
}

static size_t bytes_for(size_t bits)
{
    return (bits + 7) / 8;
}

void nrg_put_frame(struct tg_writer *out, const struct nrg_frame *frame)
{
    tg_put_u8(out, (uint8_t)frame->bits);
    tg_put_bytes(out, frame->data, bytes_for(frame->bits));
    for (size_t i = 0; i < bytes_for(frame->bits / 8); i++)
        tg_put_u8(out, (uint8_t)(frame->parity >> (8 * i)));
}

void nrg_get_frame(struct tg_reader *in, struct nrg_frame *frame)
{
    size_t bits = tg_get_u8(in);

    *frame = (struct nrg_frame){ 0 };
    if (bits > 8 * sizeof frame->data || (bits > 8 && bits % 8 != 0)) {
        in->spoiled = true;
        return;
    }
    frame->bits = bits;
    tg_get_bytes(in, frame->data, bytes_for(bits));
    for (size_t i = 0; i < bytes_for(bits / 8); i++)
        frame->parity |= (uint32_t)tg_get_u8(in) << (8 * i);
    if (frame->parity >> (bits / 8) || (bits < 8 && frame->data[0] >> bits))
        in->spoiled = true;
}

static const struct tg_instruction instructions[] = {
    { NRG_LINK_IDENTIFY, 0, "Identify Card" },
    { NRG_LINK_ACTIVATE, 0, "Activate Card" },
    { NRG_LINK_FRAME, 0, "Raw Frame" },
};

const struct tg_dictionary nrg_card_dictionary = { instructions, TG_COUNT(instructions) };

bool nrg_is_link_command(const struct tg_command *command)
{
    struct tg_reader in = tg_reader_of(tg_command_bytes(command));
    uint16_t code = tg_get_u16(&in);

    return code == NRG_LINK_IDENTIFY || code == NRG_LINK_ACTIVATE || code == NRG_LINK_FRAME;
}

void nrg_put_target(struct tg_writer *out, const struct nrg_target *target)
{
    tg_put_u16(out, target->atqa);
    tg_put_u8(out, target->sak);
    tg_put_bytes(out, target->uid, target->uid_size);
}

const uint8_t *nrg_target_cipher_uid(const struct nrg_target *target)
{
    return &target->uid[target->uid_size - NRG_UID_SIZE];
}

size_t nrg_blocks_of_sak(uint8_t sak)
{
    static const struct {
        uint8_t sak;
        uint16_t blocks;
    } sizes[] = {
        { 0x08, NRG_BLOCKS_1K },
        { 0x88, NRG_BLOCKS_1K },
        { 0x18, NRG_BLOCKS_4K },
        { 0x98, NRG_BLOCKS_4K },
    };

    for (size_t i = 0; i < TG_COUNT(sizes); i++)
        if (sizes[i].sak == sak)
            return sizes[i].blocks;
    return 0;
}

bool nrg_is_atr(struct tg_span atr)
{
    static const uint8_t small[] = NRG_HISTORICAL_BYTES(NRG_NAME_1K);
    static const uint8_t large[] = NRG_HISTORICAL_BYTES(NRG_NAME_4K);

    for (size_t at = 0; at <= ATR_HEADER_SIZE && at + sizeof small <= atr.size; at++) {
        struct tg_span part = tg_span_of(&atr.data[at], sizeof small);

        if (tg_span_equal(part, TG_SPAN(small)) || tg_span_equal(part, TG_SPAN(large)))
            return true;
    }
    return false;
}

enum tg_status nrg_link_identify(struct tg_link *card, struct nrg_target *target, bool *is_nrg,
                                 struct tg_error *error)
{
    struct tg_command command =
        tg_command_of(&nrg_card_dictionary, NRG_LINK_IDENTIFY, 0, 0, TG_NO_BYTES, TG_LE_ALL);
    struct tg_answer answer;
    enum tg_status status = tg_link_exchange(card, &command, &answer, error);
    struct tg_reader in = tg_reader_of(tg_answer_data(&answer));

    *target = (struct nrg_target){ .uid_size = NRG_UID_SIZE };
    target->atqa = tg_get_u16(&in);
    target->sak = tg_get_u8(&in);
    if (in.rest.size == DOUBLE_UID_SIZE || in.rest.size == NRG_UID_MAX)
        target->uid_size = in.rest.size;
    tg_get_bytes(&in, target->uid, target->uid_size);
    *is_nrg = answer.sw == TG_SW_OK && tg_reader_done(&in) && nrg_blocks_of_sak(target->sak) > 0;
    return status;
}

enum tg_status nrg_link_activate(struct tg_link *card, struct tg_error *error)
{
    struct tg_command command =
        tg_command_of(&nrg_card_dictionary, NRG_LINK_ACTIVATE, 0, 0, TG_NO_BYTES, TG_LE_NONE);
    struct tg_answer answer;

    return tg_link_call(card, &command, &answer, error);
}

enum tg_status nrg_link_frame(struct tg_link *card, const struct nrg_frame *frame,
                              struct nrg_frame *answer, struct tg_error *error)
{
    uint8_t bytes[NRG_FRAME_WIRE_MAX];
    struct tg_writer out = TG_WRITER(bytes);
    struct tg_answer carrier;

    nrg_put_frame(&out, frame);
    struct tg_command command =
        tg_command_of(&nrg_card_dictionary, NRG_LINK_FRAME, 0, 0, tg_written(&out), TG_LE_ALL);
    enum tg_status status = tg_link_call(card, &command, &carrier, error);
    struct tg_reader in = tg_reader_of(tg_answer_data(&carrier));

    *answer = (struct nrg_frame){ 0 };
    if (status != TG_OK)
        return carrier.sw == NRG_SW_SILENCE ? TG_OK : status;
    nrg_get_frame(&in, answer);
    if (!tg_reader_done(&in))
        return tg_fail(error, TG_ERR_ANSWER, "%s answered with a malformed frame", card->name);
    return TG_OK;
}
