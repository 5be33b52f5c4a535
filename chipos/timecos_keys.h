/* TimeCOS's key files, and the commands that fill and use them. */
#ifndef TG_CHIPOS_TIMECOS_KEYS_H
#define TG_CHIPOS_TIMECOS_KEYS_H

#include "chipos/timecos.h"

struct tg_timecos_key {
    struct tg_file *file;
    size_t record;
    uint8_t id;
    struct tg_timecos_key_header header;
    struct tg_span value; /* in the chip's memory; 8 or 16 bytes unless it is a PIN */
};

/* Follows a reference to a key of the MF. 6A82 if there is no key file, 9403 if no such key. */
uint16_t tg_timecos_find_key(struct tg_fs fs, uint8_t directory, uint8_t type, uint8_t id,
                             struct tg_timecos_key *key);
/* Checks no right, so it also serves a factory. */
uint16_t tg_timecos_add_key(struct tg_file *key_file, uint8_t id,
                            const struct tg_timecos_key_header *header, struct tg_span value);

bool tg_timecos_key_is_blocked(const struct tg_timecos_key *key);
/* Spends a try or restores them all. Returns 9000 or 63Cx. */
uint16_t tg_timecos_count_try(struct tg_timecos_key *key, bool right);

/*
 * Checks the MAC of a secure command under a key of the current directory, which it returns, and
 * writes the command's data, deciphered if `protection` says so. A wrong MAC spends a try, and is
 * 6988.
 */
uint16_t tg_timecos_unwrap(struct tg_timecos *os, const struct tg_apdu *apdu, uint8_t protection,
                           uint8_t key_type, uint8_t key_id, struct tg_timecos_key *key,
                           struct tg_writer *clear);

uint16_t tg_timecos_write_key(struct tg_timecos *os, const struct tg_apdu *apdu,
                              struct tg_writer *out);
uint16_t tg_timecos_external_authenticate(struct tg_timecos *os, const struct tg_apdu *apdu,
                                          struct tg_writer *out);
uint16_t tg_timecos_verify(struct tg_timecos *os, const struct tg_apdu *apdu,
                           struct tg_writer *out);

#endif
