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
};

enum {
    TG_TIMECOS_KEY_FILE_ID = 0x0000,
};

/* NULL if the directory has none. */
struct tg_file *tg_timecos_key_file(struct tg_fs fs, uint8_t directory);

uint16_t tg_timecos_create_file(struct tg_timecos *os, const struct tg_apdu *apdu,
                                struct tg_writer *out);

#endif
