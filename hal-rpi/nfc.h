/* Contactless cards through libnfc. */
#ifndef TG_HAL_RPI_NFC_H
#define TG_HAL_RPI_NFC_H

#include "core/link.h"

enum {
    TG_NFC_CONNSTRING_SIZE = 1024,
    TG_NFC_READERS_MAX = 8,
};

/*
 * An empty `connstring` takes the first of tg_nfc_list. The link is to a reader, so await a card.
 * A card that fails is TG_ERR_GONE, and a reader that fails TG_ERR_DEVICE.
 *
 * libnfc takes its settings only from the environment, so the calls here set LIBNFC_INTRUSIVE_SCAN
 * to false, and LIBNFC_LOG_LEVEL to 0 unless it is set.
 */
enum tg_status tg_nfc_open(const char *connstring, struct tg_link **link, struct tg_error *error);

struct tg_nfc_readers {
    char connstrings[TG_NFC_READERS_MAX][TG_NFC_CONNSTRING_SIZE];
    size_t count;
};

/* Those that libnfc's configuration names, then those on USB. None is TG_ERR_DEVICE. */
enum tg_status tg_nfc_list(struct tg_nfc_readers *readers, struct tg_error *error);

struct tg_nfc_findings {
    char chip[64]; /* "PN532 v1.6"; empty if the driver does not say */
    bool reads_type_b;
    enum tg_presence presence;
    char card_type; /* 'A' or 'B' if there is one card */
};

/* A self-test: opens the reader, which echoes a frame, and looks once for a card of each type. */
enum tg_status tg_nfc_examine(const char *connstring, struct tg_nfc_findings *findings,
                              struct tg_error *error);

#endif
