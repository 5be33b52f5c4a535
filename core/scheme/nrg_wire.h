/* NRG (MIFARE Classic compatible) cards: frames, and how they travel on a link. */
#ifndef TG_CORE_SCHEME_NRG_WIRE_H
#define TG_CORE_SCHEME_NRG_WIRE_H

#include "core/link.h"
#include "core/scheme/nrg_memory.h"

enum {
    NRG_NONCE_SIZE = 4,
    NRG_UID_SIZE = 4, /* as much of it as the cipher takes */
    NRG_UID_MAX = 10,
    NRG_FRAME_MAX = NRG_BLOCK_SIZE + 2,
    NRG_FRAME_WIRE_MAX = 1 + NRG_FRAME_MAX + 3,
};

/* A command is its code, a block number and CRC_A. */
enum nrg_code {
    NRG_READ = 0x30, /* answered by the block and CRC_A */
    NRG_HALT = 0x50, /* of block 0; answered by silence */
    NRG_AUTH_A = 0x60,
    NRG_AUTH_B = 0x61,
    NRG_WRITE = 0xA0,    /* ACK; then the block and CRC_A; ACK */
    NRG_TRANSFER = 0xB0, /* stores the result of the last of the next three; ACK */
    /* ACK; then the operand and CRC_A; silence. */
    NRG_DECREMENT = 0xC0,
    NRG_INCREMENT = 0xC1,
    NRG_RESTORE = 0xC2,
};

/* Answers of four bits. After any but ACK, the card is deaf until it is activated. */
enum {
    NRG_NIBBLE_BITS = 4,
    NRG_ACK = 0xA,
    NRG_NAK_REFUSED = 0x4,
    NRG_NAK_GARBLED = 0x5,  /* parity or CRC */
    NRG_NAK_NO_VALUE = 0x4, /* this bit is clear while a result awaits its transfer */
};

/* What is on the air. */
struct nrg_frame {
    uint8_t data[NRG_FRAME_MAX];
    uint32_t parity; /* bit n follows byte n */
    size_t bits;     /* without parity: 0 for silence, 1 to 7, or whole bytes */
};

/* These four make clear frames, with odd parity. Bytes that do not fit give silence. */
struct nrg_frame nrg_frame_of(struct tg_span bytes);
struct nrg_frame nrg_frame_with_crc(struct tg_span bytes);
struct nrg_frame nrg_frame_of_command(enum nrg_code code, uint8_t block);
struct nrg_frame nrg_frame_of_nibble(uint8_t nibble);

/* Empty if it is shorter than a byte. */
struct tg_span nrg_frame_bytes(const struct nrg_frame *frame);
/* These three take clear frames. The payload lies before CRC_A; empty if that or parity is bad. */
bool nrg_frame_parity_is_odd(const struct nrg_frame *frame);
struct tg_span nrg_frame_payload(const struct nrg_frame *frame);
bool nrg_frame_is_ack(const struct nrg_frame *frame);

/*
 * tapgate's own: the count of bits (1), the data, and the parity bits of the whole bytes, packed
 * from the lowest bit of the first byte. A malformed frame spoils the cursor.
 */
void nrg_put_frame(struct tg_writer *out, const struct nrg_frame *frame);
void nrg_get_frame(struct tg_reader *in, struct nrg_frame *frame);

/*
 * tapgate's own pseudo-APDUs, which a reader's link or a virtual card answers. A card that speaks
 * ISO 14443-4 never sees them, and they get TG_SW_WRONG_CLA; one that does not never sees any other
 * APDU, and those get NRG_SW_NO_APDUS.
 */
enum {
    NRG_LINK_IDENTIFY = 0xFFF0, /* answers ATQA (2), SAK and UID, without touching the air */
    NRG_LINK_ACTIVATE = 0xFFF2, /* selects the same card afresh, with no sector open */
    NRG_LINK_FRAME = 0xFFF4,    /* carries a frame each way */

    NRG_SW_SILENCE = 0x6401, /* the card said nothing; a reader cannot tell if it is still there */
    NRG_SW_NO_APDUS = TG_SW_WRONG_INS, /* 6A81 would pass for a blocked PBOC card */
};

extern const struct tg_dictionary nrg_card_dictionary;

bool nrg_is_link_command(const struct tg_command *command);

struct nrg_target {
    uint16_t atqa;
    uint8_t sak;
    uint8_t uid[NRG_UID_MAX];
    size_t uid_size; /* 4, 7 or 10 */
};

void nrg_put_target(struct tg_writer *out, const struct nrg_target *target);
/* The NRG_UID_SIZE bytes that the cipher takes: the last. */
const uint8_t *nrg_target_cipher_uid(const struct nrg_target *target);
/* How many blocks a card with this SAK has; 0 if it is no NRG card. */
size_t nrg_blocks_of_sak(uint8_t sak);

/* The historical bytes that PC/SC part 3 makes up for a type A memory card, named by one byte. */
#define NRG_HISTORICAL_BYTES(name)                                                                 \
    {                                                                                              \
        0x80, 0x4F, 0x0C, 0xA0, 0, 0, 3, 6, 3, 0, (name), 0, 0, 0, 0                               \
    }
enum {
    NRG_NAME_UNKNOWN = 0x00,
    NRG_NAME_1K = 0x01,
    NRG_NAME_4K = 0x02,
};

bool nrg_is_atr(struct tg_span atr);

/* `*is_nrg` is false for a chip of any other kind. */
enum tg_status nrg_link_identify(struct tg_link *card, struct nrg_target *target, bool *is_nrg,
                                 struct tg_error *error);
/* Needed after a halt, a NAK or a failed authentication. TG_ERR_GONE if the card has left. */
enum tg_status nrg_link_activate(struct tg_link *card, struct tg_error *error);
/* Silence is TG_OK and an answer of no bits. The two frames may be the same. */
enum tg_status nrg_link_frame(struct tg_link *card, const struct nrg_frame *frame,
                              struct nrg_frame *answer, struct tg_error *error);

#endif
