/*
 * What an application type of the CIPURSE SAM is made of: a table of commands, and the keys that
 * they look up. Each type has a row in `applications` in sam.c.
 */
#ifndef TG_SAM_EMUL_CIPURSE_APPLICATION_H
#define TG_SAM_EMUL_CIPURSE_APPLICATION_H

#include "chipos/chip.h"
#include "core/scheme/cipurse_sam_wire.h"

/* Bits, so that a command can list those it runs in. */
enum cipurse_sam_state {
    SAM_SELECTED = 1 << 0,
    SAM_AUTHORIZED = 1 << 1,
    SAM_PICC_INITIATED = 1 << 2,
    SAM_PICC_AUTHENTICATED = 1 << 3,
};

enum {
    SAM_ONCE_AUTHORIZED = SAM_AUTHORIZED | SAM_PICC_INITIATED | SAM_PICC_AUTHENTICATED,
    SAM_ANY_STATE = SAM_SELECTED | SAM_ONCE_AUTHORIZED,
};

/* Sets of SAM uses. A general SAM is in every set. */
enum {
    SAM_PERSO = 1 << CIPURSE_SAM_USE_PERSO,
    SAM_STANDARD = 1 << CIPURSE_SAM_USE_STANDARD,
    SAM_LOAD = 1 << CIPURSE_SAM_USE_LOAD,
    SAM_BACK = 1 << CIPURSE_SAM_USE_BACK,
    SAM_ANY_USE = SAM_PERSO | SAM_STANDARD | SAM_LOAD | SAM_BACK,
};

enum {
    SAM_WORK_SIZE = 512,
    SAM_CHAIN_SIZE = 64, /* at its end, for generic cryptography */
    SAM_OWN_WORK_SIZE = SAM_WORK_SIZE - SAM_CHAIN_SIZE,
};

struct cipurse_os;

/* What a handler works on, for the length of one command. */
struct cipurse_sam {
    struct tg_chip_context *chip;
    struct cipurse_os *os;
    struct cipurse_sam_info info;
    struct cipurse_sam_config config;
    enum cipurse_sam_state state; /* a handler moves it */
    /* SAM_WORK_SIZE bytes, zeroed when the application is selected or its session ends. */
    void *work;
    bool counter_low; /* turns the handler's 9000 into 63F0 */
};

typedef uint16_t cipurse_sam_handler(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                                     struct tg_writer *out);

struct cipurse_sam_command {
    uint16_t code;
    unsigned uses;   /* otherwise 6900 */
    unsigned states; /* otherwise 6986 */
    cipurse_sam_handler *run;
};

struct cipurse_sam_application {
    enum cipurse_sam_type type;
    const struct cipurse_sam_command *commands;
    size_t count;
};

extern const struct cipurse_sam_application cipurse_sam_application;
extern const struct cipurse_sam_application cipurse_sam_generic_application;

/* For a handler whose forms differ in who may use them. */
bool cipurse_sam_has_use(const struct cipurse_sam *sam, unsigned uses);

/* Wipes `work` and goes back to SAM_AUTHORIZED. */
void cipurse_sam_drop_session(struct cipurse_sam *sam);

/* A copy of a key, which its holder wipes. */
struct cipurse_sam_key {
    uint8_t algorithm;
    uint8_t value[CIPURSE_SAM_KEY_MAX];
    size_t size;
    struct cipurse_sam_attributes attributes;
    int32_t counter; /* 0 if it has none */
};

struct cipurse_sam_key_request {
    uint8_t set;
    uint16_t id;
    uint8_t algorithm; /* 0 for any */
    uint8_t use;       /* every one of these bits */
};

/*
 * Finds a key of the current ADF, checks it against the request and counts one use. A refusal
 * counts nothing and leaves `key` zeroed.
 */
uint16_t cipurse_sam_use_key(struct cipurse_sam *sam, struct cipurse_sam_key_request request,
                             struct cipurse_sam_key *key);

/* Diversifies in place. Refuses an unknown mode, and data of the wrong size. */
uint16_t cipurse_sam_diversify(struct cipurse_sam_key *key, uint8_t mode, struct tg_span data);

/* Commands that the types share, for their tables. */
cipurse_sam_handler cipurse_sam_verify_password;
cipurse_sam_handler cipurse_sam_get_key_info;
cipurse_sam_handler cipurse_sam_load_key;
cipurse_sam_handler cipurse_sam_generate_key;
cipurse_sam_handler cipurse_sam_end_session;
cipurse_sam_handler cipurse_sam_back_office; /* PERFORM_SYMCRYPTO with P1 00 to 03 */
cipurse_sam_handler cipurse_sam_symcrypto;   /* those, and the bare ciphers */

#endif
