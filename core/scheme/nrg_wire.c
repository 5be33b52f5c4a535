#include "core/scheme/nrg_wire.h"

#include <string.h>

#include "core/crc.h"

enum {
    SMALL_SECTORS = 32,
    SMALL_SECTOR_BLOCKS = 4,
    LARGE_SECTOR_BLOCKS = 16,
    LARGE_GROUP_BLOCKS = 5,
    FIRST_LARGE_BLOCK = SMALL_SECTORS * SMALL_SECTOR_BLOCKS,
    ATR_HEADER_SIZE = 4,
};

struct nrg_frame nrg_frame_of(struct tg_span bytes)
{
    struct nrg_frame frame = { 0 };
    struct tg_writer out = TG_WRITER(frame.data);

    tg_put_span(&out, bytes);
    frame.bits = 8 * out.size;
    for (size_t i = 0; i < out.size; i++)
        frame.parity |= (uint32_t)!__builtin_parity(frame.data[i]) << i;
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
    return frame->parity == nrg_frame_of(nrg_frame_bytes(frame)).parity;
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
    if (in.rest.size == 7 || in.rest.size == NRG_UID_MAX)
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

uint8_t nrg_sector_of(uint8_t block)
{
    if (block < FIRST_LARGE_BLOCK)
        return block / SMALL_SECTOR_BLOCKS;
    return (uint8_t)(SMALL_SECTORS + (block - FIRST_LARGE_BLOCK) / LARGE_SECTOR_BLOCKS);
}

uint8_t nrg_first_block(uint8_t sector)
{
    if (sector < SMALL_SECTORS)
        return (uint8_t)(sector * SMALL_SECTOR_BLOCKS);
    return (uint8_t)(FIRST_LARGE_BLOCK + (sector - SMALL_SECTORS) * LARGE_SECTOR_BLOCKS);
}

uint8_t nrg_trailer_block(uint8_t sector)
{
    int blocks = sector < SMALL_SECTORS ? SMALL_SECTOR_BLOCKS : LARGE_SECTOR_BLOCKS;

    return (uint8_t)(nrg_first_block(sector) + blocks - 1);
}

bool nrg_is_trailer(uint8_t block)
{
    return block == nrg_trailer_block(nrg_sector_of(block));
}

void nrg_put_operand(struct tg_writer *out, int32_t value)
{
    tg_put_u32(out, __builtin_bswap32((uint32_t)value));
}

int32_t nrg_get_operand(struct tg_reader *in)
{
    return (int32_t)__builtin_bswap32(tg_get_u32(in));
}

void nrg_value_encode(int32_t value, uint8_t address, uint8_t block[NRG_BLOCK_SIZE])
{
    struct tg_writer out = tg_writer_of(block, NRG_BLOCK_SIZE);

    nrg_put_operand(&out, value);
    nrg_put_operand(&out, ~value);
    nrg_put_operand(&out, value);
    for (int copy = 0; copy < 2; copy++) {
        tg_put_u8(&out, address);
        tg_put_u8(&out, (uint8_t)~address);
    }
}

bool nrg_value_decode(const uint8_t block[NRG_BLOCK_SIZE], int32_t *value, uint8_t *address)
{
    struct tg_reader in = tg_reader_of(tg_span_of(block, NRG_BLOCK_SIZE));
    uint8_t sound[NRG_BLOCK_SIZE];

    *value = nrg_get_operand(&in);
    tg_get_span(&in, 2 * (size_t)NRG_OPERAND_SIZE);
    *address = tg_get_u8(&in);
    nrg_value_encode(*value, *address, sound);
    return memcmp(block, sound, sizeof sound) == 0;
}

const struct nrg_trailer nrg_factory_trailer = {
    .key_a = { 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF },
    .conditions = { NRG_DATA_OPEN, NRG_DATA_OPEN, NRG_DATA_OPEN, NRG_TRAILER_FACTORY },
    .spare = 0x69,
    .key_b = { 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF },
};

/* Six nibbles, ~C2 ~C1 C1 ~C3 C3 C2, with a bit in each for every group of blocks. */
static uint32_t access_bits(const uint8_t conditions[4])
{
    uint32_t c1 = 0;
    uint32_t c2 = 0;
    uint32_t c3 = 0;

    for (unsigned group = 0; group <= NRG_TRAILER_GROUP; group++) {
        c1 |= ((conditions[group] >> 2) & 1U) << group;
        c2 |= ((conditions[group] >> 1) & 1U) << group;
        c3 |= (conditions[group] & 1U) << group;
    }
    return (c2 << 20 | c1 << 16 | c1 << 12 | c3 << 8 | c3 << 4 | c2) ^ 0xFF0F00;
}

void nrg_trailer_encode(const struct nrg_trailer *trailer, uint8_t block[NRG_BLOCK_SIZE])
{
    struct tg_writer out = tg_writer_of(block, NRG_BLOCK_SIZE);

    tg_put_span(&out, TG_SPAN(trailer->key_a));
    tg_put_u24(&out, access_bits(trailer->conditions));
    tg_put_u8(&out, trailer->spare);
    tg_put_span(&out, TG_SPAN(trailer->key_b));
}

bool nrg_trailer_decode(const uint8_t block[NRG_BLOCK_SIZE], struct nrg_trailer *trailer)
{
    struct tg_reader in = tg_reader_of(tg_span_of(block, NRG_BLOCK_SIZE));

    tg_get_bytes(&in, trailer->key_a, sizeof trailer->key_a);
    uint32_t bits = tg_get_u24(&in);

    trailer->spare = tg_get_u8(&in);
    tg_get_bytes(&in, trailer->key_b, sizeof trailer->key_b);
    for (unsigned group = 0; group <= NRG_TRAILER_GROUP; group++) {
        uint32_t own = bits >> group;

        trailer->conditions[group] =
            (uint8_t)(((own >> 12) & 1) << 2 | (own & 1) << 1 | ((own >> 4) & 1));
    }
    return bits == access_bits(trailer->conditions);
}

enum {
    NONE,
    A,
    B,
    AB
};

/* Who has each right, by condition: four rights over a data block, then four over a trailer. */
static const uint8_t holders[8][NRG_RIGHTS] = {
    /* 000 */ { AB, AB, AB, AB, A, A, NONE, A },
    /* 001 */ { AB, NONE, NONE, AB, A, A, A, A },
    /* 010 */ { AB, NONE, NONE, NONE, NONE, A, NONE, A },
    /* 011 */ { B, B, NONE, NONE, B, AB, B, NONE },
    /* 100 */ { AB, B, NONE, NONE, B, AB, NONE, NONE },
    /* 101 */ { B, NONE, NONE, NONE, NONE, AB, B, NONE },
    /* 110 */ { AB, B, B, AB, NONE, AB, NONE, NONE },
    /* 111 */ { NONE, NONE, NONE, NONE, NONE, AB, NONE, NONE },
};

static const uint8_t *holders_over(const struct nrg_trailer *trailer, unsigned group)
{
    return holders[trailer->conditions[group] % TG_COUNT(holders)];
}

bool nrg_allows(const struct nrg_trailer *trailer, uint8_t block, bool with_key_b,
                enum nrg_right right)
{
    unsigned place = (unsigned)(block - nrg_first_block(nrg_sector_of(block)));
    unsigned group = block < FIRST_LARGE_BLOCK ? place : place / LARGE_GROUP_BLOCKS;

    if ((group == NRG_TRAILER_GROUP) != (right >= NRG_MAY_WRITE_KEYS))
        return false;
    if (with_key_b && holders_over(trailer, NRG_TRAILER_GROUP)[NRG_MAY_READ_KEY_B] != NONE)
        return false;
    return (holders_over(trailer, group)[right] & (with_key_b ? B : A)) != 0;
}
