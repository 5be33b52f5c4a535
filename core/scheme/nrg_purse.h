/*
 * tapgate's own purse on an NRG card, which cannot change two blocks at once, nor one safely.
 *
 *   sector 1      the label, and two value blocks
 *   sector 2      two heads
 *   sectors 3-5   places for stamps
 *   sectors 6-9   the log, a ring
 *   sectors 10-12 two copies of the product file
 *
 * The newer sound head says what counts. A transaction writes only blocks that this head does not
 * count, and then the other head: that one write is its point of no return.
 */
#ifndef TG_CORE_SCHEME_NRG_PURSE_H
#define TG_CORE_SCHEME_NRG_PURSE_H

#include "core/scheme.h"
#include "core/scheme/nrg_wire.h"

enum {
    NRG_PURSE_SECTOR = 1,
    NRG_STAMP_SECTOR = 3,
    NRG_LOG_SECTOR = 6,
    NRG_PRODUCT_SECTOR = 10,
    NRG_LAST_SECTOR = 12,

    NRG_LABEL_BLOCK = 4,
    NRG_VALUE_BLOCK = 5, /* and the next */
    NRG_HEAD_BLOCK = 8,  /* and the next */

    NRG_STAMPS = 4,
    NRG_STAMP_PLACES = 2 * NRG_STAMPS,
    NRG_LOG_RECORDS = 11, /* the ring has one more place, for the record that is being written */
    NRG_PRODUCT_BLOCKS = 4,
    NRG_PRODUCT_SIZE = NRG_PRODUCT_BLOCKS * NRG_BLOCK_SIZE,

    NRG_NUMBER_SIZE = 8,
    NRG_CHIP_SIZE = 8,
    NRG_CAPACITY = TG_I24_MAX,
    NRG_U24_MAX = 0xFFFFFF,
};

/* `place` counts from 1. */
uint8_t nrg_stamp_block(uint8_t place);
uint8_t nrg_log_block(uint32_t counter);
uint8_t nrg_product_block(uint8_t edition, size_t index);

struct nrg_label {
    uint8_t number[NRG_NUMBER_SIZE]; /* BCD */
    uint16_t last_day;               /* from 1970 */
};

void nrg_label_encode(const struct nrg_label *label, uint8_t block[NRG_BLOCK_SIZE]);
bool nrg_label_decode(const uint8_t block[NRG_BLOCK_SIZE], struct nrg_label *label);

struct nrg_head {
    uint32_t counter; /* of money transactions, and so the number of the newest log record */
    uint8_t edition;  /* of the product file */
    uint32_t balance; /* believed only if a value block agrees */
    uint32_t spent;   /* on the day of the newest stamp */
    uint8_t places[NRG_STAMPS]; /* of the stamps, newest first; 0 past the last */
};

/* Each step of counter or edition goes to the other block. */
uint8_t nrg_head_block(const struct nrg_head *head);
void nrg_head_encode(const struct nrg_head *head, uint8_t block[NRG_BLOCK_SIZE]);
/* The one that counts, from the two blocks in order. False if there is none. */
bool nrg_head_choose(const uint8_t blocks[2 * NRG_BLOCK_SIZE], struct nrg_head *head);

enum nrg_record_type {
    NRG_RECORD_FARE = 1,
    NRG_RECORD_PAYMENT,
    NRG_RECORD_TOP_UP,
    NRG_RECORD_REFUND,
    NRG_RECORD_CANCEL,
    NRG_RECORD_UPDATE, /* only as evidence */
};

/* One block. Terminal and seq tell it from any other that could have had its place. */
struct nrg_record {
    uint8_t type;
    uint32_t wall;
    int32_t amount;
    uint32_t terminal;
    uint32_t seq; /* its low 24 bits */
};

void nrg_put_record(struct tg_writer *out, const struct nrg_record *record);
void nrg_get_record(struct tg_reader *in, struct nrg_record *record);
bool nrg_record_equal(const struct nrg_record *a, const struct nrg_record *b);

/* What the journal keeps of a transaction, and what the SAM seals once the card has shown it. */
struct nrg_evidence {
    uint8_t number[NRG_NUMBER_SIZE];
    uint8_t chip[NRG_CHIP_SIZE];
    struct nrg_record record;
    /* As they stand afterwards. */
    uint32_t counter;
    uint32_t balance;
    uint8_t edition;
    uint8_t fingerprint[8]; /* of the product file, after an update */
};

void nrg_put_evidence(struct tg_writer *out, const struct nrg_evidence *evidence);
bool nrg_parse_evidence(struct tg_span bytes, struct nrg_evidence *evidence);

#endif
