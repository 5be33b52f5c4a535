#include "core/scheme/nrg_memory.h"

#include <string.h>

enum {
    SMALL_SECTORS = 32,
    SMALL_SECTOR_BLOCKS = 4,
    LARGE_SECTOR_BLOCKS = 16,
    LARGE_GROUP_BLOCKS = 5,
    FIRST_LARGE_BLOCK = SMALL_SECTORS * SMALL_SECTOR_BLOCKS,
};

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
static uint32_t access_bits(const uint8_t conditions[NRG_GROUPS])
{
    uint32_t c1 = 0;
    uint32_t c2 = 0;
    uint32_t c3 = 0;

    for (unsigned group = 0; group < NRG_GROUPS; group++) {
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
    for (unsigned group = 0; group < NRG_GROUPS; group++) {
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
