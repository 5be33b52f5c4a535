/* Short APDUs (ISO 7816-4): a command as sent, a command taken apart, and an answer. */
#ifndef TG_CORE_APDU_H
#define TG_CORE_APDU_H

#include "core/bytes.h"
#include "core/sw.h"

enum {
    TG_DATA_MAX = 255,
    TG_DATA_OFFSET = 5, /* past CLA, INS, P1, P2 and Lc */
    TG_COMMAND_MAX = TG_DATA_OFFSET + TG_DATA_MAX + 1,
    TG_ANSWER_MAX = 256,
    TG_LE_NONE = 0,
    TG_LE_ALL = 256, /* 00 on the wire */
};

/* An instruction's code is CLA and INS together. */
enum {
    TG_ISO_VERIFY = 0x0020,
    TG_ISO_EXTERNAL_AUTHENTICATE = 0x0082,
    TG_ISO_GET_CHALLENGE = 0x0084,
    TG_ISO_SELECT = 0x00A4,
    TG_ISO_READ_BINARY = 0x00B0,
    TG_ISO_READ_RECORD = 0x00B2,
    TG_ISO_GET_RESPONSE = 0x00C0,
    TG_ISO_UPDATE_BINARY = 0x00D6,
    TG_ISO_UPDATE_RECORD = 0x00DC,
    TG_ISO_APPEND_RECORD = 0x00E2,
};

#define TG_CHANNEL_BITS 0x0300 /* in a code: the logical channel */

enum {
    TG_SELECT_BY_ID = 0x00,   /* P1 of SELECT */
    TG_SELECT_BY_NAME = 0x04, /* P1 of SELECT */
    TG_BINARY_BY_SFI = 0x80,  /* in P1 of READ and UPDATE BINARY */
};

/* Which data field holds a PIN, a password or a key, and so stays out of every trace. */
enum tg_secrecy {
    TG_SECRET_COMMAND = 1 << 0,
    TG_SECRET_ANSWER = 1 << 1,
};

struct tg_instruction {
    uint16_t code;
    unsigned secrecy;
    const char *name;
};

/* The instructions of one kind of chip, beyond those of ISO 7816-4. */
struct tg_dictionary {
    const struct tg_instruction *instructions;
    size_t count;
};

/* From `dictionary`, which may be NULL, or else ISO 7816-4, on any channel. NULL if unknown. */
const struct tg_instruction *tg_instruction_find(const struct tg_dictionary *dictionary,
                                                 uint16_t code);

struct tg_command {
    uint8_t bytes[TG_COMMAND_MAX];
    size_t size; /* 0 if what was asked for does not fit; a link refuses that */
    unsigned secrecy;
    const char *name; /* never NULL */
};

/* Both take name and secrecy from the dictionary. */
struct tg_command tg_command_of(const struct tg_dictionary *dictionary, uint16_t code, uint8_t p1,
                                uint8_t p2, struct tg_span data, size_t le);
struct tg_command tg_command_of_bytes(const struct tg_dictionary *dictionary, struct tg_span bytes);

static inline struct tg_span tg_command_bytes(const struct tg_command *command)
{
    return tg_span_of(command->bytes, command->size);
}

/* Replaces, adds or (TG_LE_NONE) removes Le. False if the command is malformed. */
bool tg_command_set_le(struct tg_command *command, size_t le);
/* Where the bytes that must stay out of a trace lie; `*size` is 0 if there are none. */
void tg_command_secret(const struct tg_command *command, size_t *offset, size_t *size);

struct tg_apdu {
    uint8_t cla, ins, p1, p2;
    struct tg_span data;
    size_t le; /* TG_LE_NONE, or 1 to 256 */
};

/* Also takes an explicit Lc of 00 before Le, which some CEPAS cards insist on. */
bool tg_apdu_parse(struct tg_span bytes, struct tg_apdu *apdu);

static inline uint16_t tg_apdu_code(const struct tg_apdu *apdu)
{
    return (uint16_t)(apdu->cla << 8 | apdu->ins);
}

struct tg_answer {
    uint8_t data[TG_ANSWER_MAX];
    size_t size;
    uint16_t sw;
};

/* Splits data from status word. False if there is no status word or too much data. */
bool tg_answer_parse(struct tg_span bytes, struct tg_answer *answer);
void tg_put_answer(struct tg_writer *out, const struct tg_answer *answer);

static inline struct tg_span tg_answer_data(const struct tg_answer *answer)
{
    return tg_span_of(answer->data, answer->size);
}

#endif
