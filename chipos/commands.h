/* Finding a command in a chip's table. */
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

#endif
