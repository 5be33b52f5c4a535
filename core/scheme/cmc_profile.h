/* The choices that make CMC a whole scheme: where purse and keys lie, time, and the settings. */
#ifndef TG_CORE_SCHEME_CMC_PROFILE_H
#define TG_CORE_SCHEME_CMC_PROFILE_H

#include "core/scheme.h"
#include "core/scheme/cmc_wire.h"

enum {
    CMC_DIRECTORY = 0x4000,
    CMC_PURSE = 0x03,
    CMC_PRODUCT_SFI = 0x05,
    CMC_PRODUCT_SIZE = 64,
    CMC_GENERATIONS = 2,
    CMC_PIN_MIN = 4,
    CMC_PIN_MAX = 8,
    CMC_PIN_TERMINAL = 1,      /* opens the transaction commands */
    CMC_PIN_ADMINISTRATOR = 2, /* shows and sets the terminal binding */
};

/* 1995-01-01 00:00 on a wall clock that counts seconds from 1970-01-01 00:00. */
#define CMC_EPOCH INT64_C(788918400)

enum cmc_key_use {
    CMC_KEY_SIGNING,
    CMC_KEY_AUTOLOAD,
    CMC_KEY_DEBIT,
    CMC_KEY_PRODUCT,
    CMC_KEY_CREDIT1,
    CMC_KEY_CREDIT2,
    CMC_KEY_USES,
};

/* A key has the same reference in every SAM and card. `generation` is 1 or 2. */
struct cmc_key_ref cmc_key_ref_of(enum cmc_key_use use, int64_t generation);

/* The [cmc] section of terminal.ini. */
struct cmc_profile {
    char pin[CMC_PIN_MAX + 1]; /* its characters are the PIN's bytes */
    int64_t generation;
    int64_t usage_warning;
    /* These go into a SAM when it is issued, and have no effect on it afterwards. */
    int64_t usage_limit;
    int64_t debit_limit;
    int64_t credit_limit;
    int64_t algorithm;
};

extern const struct tg_scheme cmc_scheme;

#endif
