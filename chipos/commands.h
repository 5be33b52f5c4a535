/* Finding a command in a chip's table, and the fields that ISO 7816-4 packs into its P2. */
#ifndef TG_CHIPOS_COMMANDS_H
#define TG_CHIPOS_COMMANDS_H

#include "core/apdu.h"

/*
 * A table is an array of the chip's own rows, each starting with a uint16_t instruction code.
 * Yields the row, or NULL with `*sw` saying whether it is CLA or INS that the chip does not know.
 */
#define TG_COMMAND_ROW(table, apdu, sw)                                                            \
    tg_command_row((table), TG_COUNT(table), sizeof((table)[0]), (apdu), (sw))

const void *tg_command_row(const void *table, size_t count, size_t row_size,
                           const struct tg_apdu *apdu, uint16_t *sw);

enum {
    TG_RECORD_BY_NUMBER = 0x04, /* the mode in which P1 is a record's number */
};

/* P2 of a record command: an SFI, or 0 for the current file, and a mode. */
uint8_t tg_record_sfi(const struct tg_apdu *apdu);
uint8_t tg_record_mode(const struct tg_apdu *apdu);

#endif
