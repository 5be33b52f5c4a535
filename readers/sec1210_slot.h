/* The CCID messages (USB CCID 1.1, section 6) of a reader that exchanges TPDUs. */
#ifndef TG_READERS_SEC1210_SLOT_H
#define TG_READERS_SEC1210_SLOT_H

#include "readers/t1.h"

enum {
    TG_CCID_HEADER_SIZE = 10,
    TG_CCID_MESSAGE_MAX = TG_CCID_HEADER_SIZE + TG_COMMAND_MAX,
    TG_CCID_TRANSFER = 0x6F,
};

struct tg_ccid_message {
    uint8_t type;
    uint32_t length; /* of `data` */
    uint8_t slot;
    uint8_t sequence;
    uint8_t parameters[3];
    struct tg_span data;
};

/* Starts zeroed, but for `chip`. */
struct tg_ccid_slot {
    struct tg_link *chip; /* NULL if empty */
    bool powered;
    bool negotiable; /* nothing has followed the ATR, so a PPS may */
    bool speaks_t1;  /* as the host has read the ATR */
    struct tg_t1 t1;
};

/* Spoils `in` if the message is not all there. */
struct tg_ccid_message tg_get_ccid_message(struct tg_reader *in);

/* `slot` is NULL if the reader has none of that number. */
void tg_ccid_answer(struct tg_ccid_slot *slot, const struct tg_ccid_message *message,
                    struct tg_writer *out);

#endif
