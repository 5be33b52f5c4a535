/* The memory of an NRG card: sectors, value blocks, trailers, and who may do what. */
#ifndef TG_CORE_SCHEME_NRG_MEMORY_H
#define TG_CORE_SCHEME_NRG_MEMORY_H

#include "core/bytes.h"

enum {
    NRG_BLOCK_SIZE = 16,
    NRG_KEY_SIZE = 6,
    NRG_OPERAND_SIZE = 4,
    NRG_BLOCKS_1K = 64,
    NRG_BLOCKS_4K = 256,
};

/* Sectors 0 to 31 have 4 blocks, and 32 to 39 have 16. The last of each is its trailer. */
uint8_t nrg_sector_of(uint8_t block);
uint8_t nrg_first_block(uint8_t sector);
uint8_t nrg_trailer_block(uint8_t sector);
bool nrg_is_trailer(uint8_t block);

/* Little-endian, as operands and value blocks hold it. */
void nrg_put_operand(struct tg_writer *out, int32_t value);
int32_t nrg_get_operand(struct tg_reader *in);

void nrg_value_encode(int32_t value, uint8_t address, uint8_t block[NRG_BLOCK_SIZE]);
/* False unless all its copies agree. */
bool nrg_value_decode(const uint8_t block[NRG_BLOCK_SIZE], int32_t *value, uint8_t *address);

/* Access conditions, as the number whose bits are C1 C2 C3. */
enum {
    NRG_DATA_OPEN = 0,         /* everything, with either key */
    NRG_DATA_SPEND_ONLY = 1,   /* read and decrement */
    NRG_DATA_READ_ONLY = 2,    /* read */
    NRG_DATA_B_ONLY = 3,       /* B reads and writes */
    NRG_DATA_B_WRITES = 4,     /* read; B writes */
    NRG_DATA_B_READS = 5,      /* B reads */
    NRG_DATA_PURSE = 6,        /* read and decrement; B writes and increments */
    NRG_DATA_CLOSED = 7,       /* nothing */
    NRG_TRAILER_FACTORY = 1,   /* A changes everything; B can be read, so it is no key */
    NRG_TRAILER_B_MANAGES = 3, /* B changes everything */
    NRG_TRAILER_GROUP = 3,     /* the trailer's own place among a sector's conditions */
    NRG_GROUPS = NRG_TRAILER_GROUP + 1,
    NRG_ACCESS_SIZE = 3,
};

struct nrg_trailer {
    uint8_t key_a[NRG_KEY_SIZE];
    /* One for each block; in a large sector, the first three are for five blocks each. */
    uint8_t conditions[NRG_GROUPS];
    uint8_t spare;
    uint8_t key_b[NRG_KEY_SIZE];
};

extern const struct nrg_trailer nrg_factory_trailer;

/* Its access bits are always well formed. */
void nrg_trailer_encode(const struct nrg_trailer *trailer, uint8_t block[NRG_BLOCK_SIZE]);
/* False if the access bits disagree with their complements: writing those bricks a sector. */
bool nrg_trailer_decode(const uint8_t block[NRG_BLOCK_SIZE], struct nrg_trailer *trailer);

enum nrg_right {
    /* Over a data block. */
    NRG_MAY_READ,
    NRG_MAY_WRITE,
    NRG_MAY_INCREMENT,
    NRG_MAY_DECREMENT, /* and restore, and transfer */
    /* Over a trailer. The access bits go with the spare byte, and key A is never read. */
    NRG_MAY_WRITE_KEYS,
    NRG_MAY_READ_ACCESS,
    NRG_MAY_WRITE_ACCESS,
    NRG_MAY_READ_KEY_B,
    NRG_RIGHTS,
};

/* `trailer` is that of the block's sector. A key B that can be read has no rights. */
bool nrg_allows(const struct nrg_trailer *trailer, uint8_t block, bool with_key_b,
                enum nrg_right right);

#endif
