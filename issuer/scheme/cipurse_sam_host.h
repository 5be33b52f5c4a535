/* Loading a CIPURSE SAM with the keys of any scheme, and looking at one. */
#ifndef TG_ISSUER_SCHEME_CIPURSE_SAM_HOST_H
#define TG_ISSUER_SCHEME_CIPURSE_SAM_HOST_H

#include "core/scheme/cipurse_sam_wire.h"
#include "issuer/issuer.h"

/* What a SAM is issued for. */
enum {
    CIPURSE_FOR_DEBIT = 1 << TG_ROLE_DEBIT,
    CIPURSE_FOR_CREDIT = 1 << TG_ROLE_CREDIT,
    CIPURSE_FOR_PRODUCT = 1 << TG_ROLE_PRODUCT,
    CIPURSE_FOR_PERSO = 1 << TG_ROLE_PERSO,
    CIPURSE_FOR_MASTER = 1 << TG_ROLE_MASTER,
    CIPURSE_FOR_TERMINALS = CIPURSE_FOR_DEBIT | CIPURSE_FOR_CREDIT | CIPURSE_FOR_PRODUCT,
};

enum {
    CIPURSE_PLAN_PLACES = 16, /* in each key set */
    CIPURSE_PLAN_KEYS_MAX = CIPURSE_PLAN_PLACES - 2,
};

struct cipurse_planned_key {
    unsigned holders; /* CIPURSE_FOR_..., but for the master, which holds every key to hand out */
    uint8_t set;      /* in a token set it is a token, and otherwise an AES-128 key */
    uint16_t id;      /* 1 to CIPURSE_PLAN_PLACES */
    uint8_t use;
    bool counted;
    struct tg_span value; /* 16 bytes; may be empty if it comes from the master SAM */
};

struct cipurse_sam_plan {
    const struct tg_scheme *scheme;
    enum cipurse_sam_type application;
    bool direct; /* no master SAM, which cannot hand out tokens: all keys come from `keys` */
    struct tg_span transport;
    struct tg_span admin; /* each SAM gets it diversified by its chip ID */
    struct tg_span password;
    int64_t usage_limit;
    int64_t usage_warning;
    /* All of the scheme's. A master SAM keeps them by position, so a new one goes at the end. */
    const struct cipurse_planned_key *keys;
    size_t key_count;
};

/*
 * `type` is a role's name, combo, or backup for a copy of the master SAM. Refuses a SAM in use.
 * One that was cut short can be issued again, as any type.
 */
enum tg_status cipurse_sam_issue(const struct tg_issuing *site, struct tg_link *sam,
                                 const char *type, const struct cipurse_sam_plan *plan,
                                 struct tg_error *error);

/* Gives a SAM in use this password and all its tries, and forgets what it has refused. */
enum tg_status cipurse_sam_set_password(const struct tg_issuing *site, struct tg_link *sam,
                                        struct tg_span admin, struct tg_span password,
                                        struct tg_error *error);

#define CIPURSE_UNBLOCK_HELP "Give a SAM the site's password, and all its tries"

/* Needs no password. Warns when the keys have `usage_warning` transactions left, or fewer. */
enum tg_status cipurse_sam_describe(struct tg_link *sam, int64_t usage_warning,
                                    struct tg_facts *facts, struct tg_error *error);

#endif
