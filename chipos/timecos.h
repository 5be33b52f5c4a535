/*
 * TimeCOS's security over the file tree, which FMCOS shares: security states, access rights, key
 * files and secure messaging. A chip hands it the commands that it wants to offer.
 */
#ifndef TG_CHIPOS_TIMECOS_H
#define TG_CHIPOS_TIMECOS_H

#include "chipos/fs_access.h"
#include "core/random.h"
#include "core/scheme/timecos.h"

/* Part of a chip's session. */
struct tg_timecos_session {
    struct tg_selection selection;
    uint8_t mf_state;
    uint8_t state;   /* of the current directory */
    bool unfinished; /* the directory was entered empty, so no right applies until it is left */
    uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE];
    size_t challenge_size; /* 0 once it is used */
};

struct tg_timecos {
    struct tg_fs fs;
    struct tg_timecos_session *session;
    struct tg_random random;
    bool has_purses; /* so Create File takes their type */
};

/*
 * Makes the MF of an empty tree. Its one key, the master key, allows three tries, and proving it
 * leads to the security state `next_state`.
 */
void tg_timecos_manufacture(struct tg_fs fs, struct tg_span key, uint8_t next_state);
void tg_timecos_power_up(struct tg_timecos *os);

/*
 * SELECT, READ and UPDATE BINARY and RECORD, APPEND RECORD, GET CHALLENGE, EXTERNAL AUTHENTICATE,
 * VERIFY, Create File and Write Key, with the secure forms of those that have one.
 */
uint16_t tg_timecos_process(struct tg_timecos *os, const struct tg_apdu *apdu,
                            struct tg_writer *out);

/* Starts afresh in the selected directory, as selecting another one does. */
void tg_timecos_enter_directory(struct tg_timecos *os);
bool tg_timecos_allows(const struct tg_timecos *os, uint8_t right);
/* Of the current directory, and of the MF if that is the one. */
void tg_timecos_set_state(struct tg_timecos *os, uint8_t state);
/* A challenge serves once. Returns its size, which is 0 if there is none. */
size_t tg_timecos_take_challenge(struct tg_timecos *os,
                                 uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE]);

#endif
