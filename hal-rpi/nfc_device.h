/* Finding, locking and opening a libnfc reader, and saying why that failed. */
#ifndef TG_HAL_RPI_NFC_DEVICE_H
#define TG_HAL_RPI_NFC_DEVICE_H

#include <limits.h>
#include <nfc/nfc.h>

#include "hal-rpi/nfc.h"

struct tg_nfc_device {
    nfc_context *context;
    nfc_device *handle;
    int lock;    /* a descriptor of the port; -1 for none */
    bool is_raw; /* see tg_nfc_set_raw */
    nfc_connstring connstring;
    char port[PATH_MAX]; /* with links resolved; the connstring where that names none */
};

/* Leaves it an initiator whose selections give up on an empty field. A failure closes it. */
enum tg_status tg_nfc_device_open(struct tg_nfc_device *device, const char *connstring,
                                  struct tg_error *error);
void tg_nfc_device_close(struct tg_nfc_device *device);

/* Gives `error` the likeliest remedy for a reader that is silent. `sysfs` is normally "/sys". */
enum tg_status tg_nfc_advise(const char *sysfs, const char *connstring, const char *port,
                             struct tg_error *error);

#endif
