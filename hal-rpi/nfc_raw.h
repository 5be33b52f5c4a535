/* Frames that pass through a libnfc reader untouched, parity and CRC included. */
#ifndef TG_HAL_RPI_NFC_RAW_H
#define TG_HAL_RPI_NFC_RAW_H

#include "core/scheme/nrg_wire.h"
#include "hal-rpi/nfc_device.h"

/* Both return a negative code of libnfc's if they fail. */

/* A selection needs the reader's own framing back. Costs nothing if it is so already. */
int tg_nfc_set_raw(struct tg_nfc_device *device, bool raw);

/* A reader cannot tell silence from noise, so both are an answer of no bits. */
int tg_nfc_send_raw(struct tg_nfc_device *device, const struct nrg_frame *frame,
                    struct nrg_frame *answer);

#endif
