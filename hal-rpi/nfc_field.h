/* A libnfc reader's field: finding the one card in it, and telling whether that is still there. */
#ifndef TG_HAL_RPI_NFC_FIELD_H
#define TG_HAL_RPI_NFC_FIELD_H

#include "hal-rpi/nfc_device.h"

enum tg_nfc_state {
    TG_NFC_FRESH,    /* on, and no card in it has been spoken to */
    TG_NFC_SELECTED, /* `card` has a session */
    TG_NFC_STALE,    /* it may be off, or hold cards that ignore a search */
};

struct tg_nfc_field {
    struct tg_nfc_device device;
    bool reads_type_b;
    enum tg_nfc_state state;
    nfc_target card;
    /* On tg_stopwatch. */
    int64_t round_at;    /* the start of the last search */
    int64_t empty_at[2]; /* when a search for type A, and for B, last found nothing */
    int64_t frame_at;    /* the last raw frame; set by whoever sends one */
};

/* Close its device afterwards, unless this fails. */
enum tg_status tg_nfc_field_open(struct tg_nfc_field *field, const char *connstring,
                                 struct tg_error *error);

/* The rest fail only if the reader is lost. A card that is lost leaves the field stale. */

/* As tg_link_await and tg_link_holds. */
enum tg_status tg_nfc_field_await(struct tg_nfc_field *field, int timeout_ms,
                                  enum tg_presence *presence, struct tg_error *error);
enum tg_status tg_nfc_field_holds(struct tg_nfc_field *field, bool *is_there,
                                  struct tg_error *error);

/* Selects afresh a card without ISO 14443-4, and no other in its place. */
enum tg_status tg_nfc_field_reactivate(struct tg_nfc_field *field, struct tg_error *error);

/* Call when libnfc has failed with `code`. */
enum tg_status tg_nfc_field_recover(struct tg_nfc_field *field, int code, struct tg_error *error);

#endif
