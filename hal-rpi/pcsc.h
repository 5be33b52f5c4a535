/* Cards and SAMs behind pcscd. */
#ifndef TG_HAL_RPI_PCSC_H
#define TG_HAL_RPI_PCSC_H

#include "core/link.h"

enum {
    /* Both are pcsc-lite's own limits. */
    TG_PCSC_READERS_MAX = 16,
    TG_PCSC_NAME_SIZE = 128,
    /* Reader drivers wait for minutes, and a queue at a gate cannot. */
    TG_PCSC_DEADLINE_MS = 3000,
};

enum tg_pcsc_slot {
    TG_PCSC_EMPTY,
    TG_PCSC_CHIP,
    TG_PCSC_MUTE,   /* something is there, and gives no ATR */
    TG_PCSC_FAULTY, /* the reader does not answer pcscd */
};

/* Each slot of a device is a reader of its own. */
struct tg_pcsc_reader {
    char name[TG_PCSC_NAME_SIZE];
    enum tg_pcsc_slot slot;
    bool in_use; /* by any program, this one included */
    uint8_t atr[TG_ATR_MAX];
    size_t atr_size;
};

struct tg_pcsc_readers {
    struct tg_pcsc_reader items[TG_PCSC_READERS_MAX];
    size_t count;
};

/* Touches no chip. Having no reader is not an error. */
enum tg_status tg_pcsc_list(struct tg_pcsc_readers *readers, struct tg_error *error);

/* What to do when a name is part of several readers' names. */
enum tg_pcsc_tie {
    TG_PCSC_REFUSE_TIE,
    TG_PCSC_PREFER_CHIP, /* if exactly one of them holds a chip, take that one */
};

/* The reader with that name, or with it in its name in any case. "" is in every name. */
enum tg_status tg_pcsc_choose(const struct tg_pcsc_readers *readers, const char *name,
                              enum tg_pcsc_tie tie, size_t *index, struct tg_error *error);

/*
 * Chooses as TG_PCSC_PREFER_CHIP does. A chip that is there is reset, and held against all other
 * programs until it leaves or the link is closed; an empty slot is an error only once it is used.
 *
 * No command is ever sent twice. An exchange that fails ends the chip's session, and the next use
 * of the link starts a new one, with a new pcscd if need be. No signal cuts a wait short.
 */
enum tg_status tg_pcsc_open(const char *name, struct tg_link **link, struct tg_error *error);

/* With another limit than TG_PCSC_DEADLINE_MS on each call to pcscd. */
enum tg_status tg_pcsc_open_within(const char *name, int deadline_ms, struct tg_link **link,
                                   struct tg_error *error);

#endif
