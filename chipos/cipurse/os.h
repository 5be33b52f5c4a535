/*
 * The CIPURSE file system, for a chip to embed. The chip's memory is N bytes of files. Its session
 * starts with a cipurse_session and then N bytes of draft; the rest is the chip's own.
 *
 * A transaction works on a copy of the files in the draft, so N bytes are copied when it opens and
 * again when it is performed. Of N, the MF takes 485 bytes, an ADF 380, and an EF 23 and its body.
 */
#ifndef TG_CHIPOS_CIPURSE_OS_H
#define TG_CHIPOS_CIPURSE_OS_H

#include "chipos/chip.h"
#include "chipos/cipurse/store.h"

struct cipurse_os;

enum {
    CIPURSE_NOT_OWN = 0, /* in place of a status word */
};

/* What a chip adds to the file system. Any of the functions may be NULL. */
struct cipurse_product {
    uint8_t name[3];   /* for EF.ID_INFO */
    size_t files_size; /* N */
    bool is_sam;       /* it can hold SAM ADFs and key files */
    /*
     * Is offered each command first, its secure messaging taken off, unless the current DF is
     * deactivated or a PxSE. Returns CIPURSE_NOT_OWN to leave it to the file system.
     */
    uint16_t (*run)(struct cipurse_os *os, const struct tg_apdu *apdu, struct tg_writer *out);
    /* A command has selected a DF, perhaps the same again. Not called at power-up. */
    void (*entered)(struct cipurse_os *os);
    /* The terminal has proved that it holds this key of the current DF. */
    void (*authenticated)(struct cipurse_os *os, uint8_t key_number);
};

/* Zeroed, it has the MF selected. */
struct cipurse_session {
    uint8_t home; /* of the current DF */
    bool has_ef;
    uint16_t ef;
    bool challenged;
    uint8_t challenge[CIPURSE_CHALLENGE_SIZE];
    uint8_t challenge_mode;
    uint8_t levels; /* bit n - 1 for key n; with any, there is a channel */
    struct cipurse_channel channel;
    bool in_transaction;
    uint8_t perform_mode; /* the strictest command mode that a pending change needed */
};

/* What one command works on. */
struct cipurse_os {
    struct tg_chip_context *chip;
    const struct cipurse_product *product;
    struct cipurse_session *session;
    /* Modes are of enum cipurse_mode, and SM_PLAIN without a channel. */
    uint8_t command_mode;
    uint8_t answer_mode;
    uint8_t needed_mode;   /* by the rule that let the command pass */
    bool channel_replaced; /* or ended, by this command */
};

struct cipurse_os cipurse_os_of(const struct cipurse_product *product,
                                struct tg_chip_context *chip);

/* The handlers of a tg_chip_kind. */
void cipurse_os_garbled(const struct cipurse_product *product, struct tg_chip_context *chip);
uint16_t cipurse_os_process(const struct cipurse_product *product, struct tg_chip_context *chip,
                            const struct tg_apdu *apdu, struct tg_writer *out);

/* Makes the MF with its predefined EFs, open to all. Key 1 is cipurse_delivery_key. */
void cipurse_os_manufacture(struct cipurse_os *os);

/*
 * For a delivery image: these ask for no rights and take effect at once. The first selects its
 * ADF, and the second creates in the current DF. Both return a status word.
 */
uint16_t cipurse_os_deliver_adf(struct cipurse_os *os, const struct cipurse_adf *adf);
uint16_t cipurse_os_deliver_ef(struct cipurse_os *os, const struct cipurse_ef *ef);

/*
 * For a product's commands. Files are seen as the open transaction leaves them, and a pointer to
 * one lasts until the next write.
 */
struct cipurse_store cipurse_os_view(const struct cipurse_os *os);
/* The current DF, which a running command always has. Its home is CIPURSE_HOME_MF in the MF. */
const struct cipurse_file *cipurse_os_df(const struct cipurse_os *os);
/* Of the current DF, and of the MF. NULL if there is none. */
const struct cipurse_file *cipurse_os_ef(const struct cipurse_os *os, uint16_t fid);
const struct cipurse_file *cipurse_os_mf_ef(const struct cipurse_os *os, uint16_t fid);

/* Whether the file's rights and rules allow this command as if it were `code`: 9000 or 6982. */
uint16_t cipurse_os_permit(struct cipurse_os *os, const struct cipurse_file *file, uint16_t code);

/*
 * These ask for no rights. They take effect at once, unless the file is one with transactions.
 * False, with nothing changed, if the place is not in the file or the value would pass a limit.
 */
bool cipurse_os_write(struct cipurse_os *os, const struct cipurse_file *file, size_t offset,
                      struct tg_span data);
bool cipurse_os_write_record(struct cipurse_os *os, const struct cipurse_file *file, size_t number,
                             struct tg_span record);
bool cipurse_os_add_value(struct cipurse_os *os, const struct cipurse_file *file, size_t number,
                          int64_t amount);

/* False if that is not a record of a value file. */
bool cipurse_file_value(const struct cipurse_file *file, size_t number,
                        struct cipurse_value *record);

#endif
