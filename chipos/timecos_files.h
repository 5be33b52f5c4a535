/* TimeCOS's files: how they are created, and what each keeps among its attributes. */
#ifndef TG_CHIPOS_TIMECOS_FILES_H
#define TG_CHIPOS_TIMECOS_FILES_H

#include "chipos/timecos.h"

enum tg_timecos_attribute {
    TG_TIMECOS_FILE_TYPE,   /* with its protection bits */
    TG_TIMECOS_READ_RIGHT,  /* of an EF */
    TG_TIMECOS_WRITE_RIGHT, /* to write an EF, to add a key, or to create in a directory */
    TG_TIMECOS_ERASE_RIGHT, /* of a directory */
    TG_TIMECOS_KEY_CHOICE,  /* of an EF: the manual's KID byte */
    TG_TIMECOS_FCI_FILE,    /* of a key file: the manual's "SFI for DF" */

    /* These share the places of attributes that their kind of file lacks. */
    TG_TIMECOS_USE_RIGHT = TG_TIMECOS_READ_RIGHT,  /* of a purse */
    TG_TIMECOS_TAC_KEY_ID = TG_TIMECOS_KEY_CHOICE, /* of a purse */
    TG_TIMECOS_LOG_FILE = TG_TIMECOS_FCI_FILE,     /* of a purse: an SFI */
    TG_TIMECOS_LOCK = TG_TIMECOS_KEY_CHOICE,       /* of a directory; 0 if it is open */
};

enum {
    TG_TIMECOS_KEY_FILE_ID = 0x0000,
    TG_TIMECOS_PURSE_SIZE = 48, /* of the body, which is the chip's to lay out */
};

/* NULL if the directory has none. */
struct tg_file *tg_timecos_key_file(struct tg_fs fs, uint8_t directory);

uint16_t tg_timecos_create_file(struct tg_timecos *os, const struct tg_apdu *apdu,
                                struct tg_writer *out);

/* Erase DF, of the current directory. No right applies in it until it is entered again. */
uint16_t tg_timecos_erase_directory(struct tg_timecos *os, const struct tg_apdu *apdu,
                                    struct tg_writer *out);

#endif
