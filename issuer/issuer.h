/* What a scheme supplies for issuing. All of it is done with APDUs, over any link. */
#ifndef TG_ISSUER_ISSUER_H
#define TG_ISSUER_ISSUER_H

#include "core/random.h"
#include "core/refusals.h"
#include "core/scheme.h"

/* A row of a scheme's section of keys.ini, for a tg_blob of `size` bytes in `struct keys`. */
#define TG_KEY(keys, member, size, fallback, help)                                                 \
    {                                                                                              \
        (#member), TG_SETTING_HEX, TG_SETTING_SECRET, offsetof(struct keys, member), size, size,   \
            fallback, NULL, help                                                                   \
    }

/* The site, as the issuer sees it. */
struct tg_issuing {
    const void *keys;    /* the scheme's section of keys.ini; a job that needs it fails on NULL */
    const void *profile; /* and of terminal.ini */
    int64_t terminal;
    struct tg_sams sams;
    const struct tg_refusals *refusals; /* may be NULL */
    struct tg_random random;
    struct tg_facts *remarks; /* its warning says what an issued card cannot do; may be NULL */
};

/* TG_ERR_INPUT if the site came without its keys. */
enum tg_status tg_issuing_check_keys(const struct tg_issuing *site, struct tg_error *error);

/* Each is TG_ERR_INPUT, in the same words for every scheme. */
enum tg_status tg_fail_card_issued(const struct tg_link *card, struct tg_error *error);
enum tg_status tg_fail_sam_issued(const struct tg_link *sam, struct tg_error *error);

struct tg_card_order {
    const char *id; /* decimal digits */
    int64_t first_day;
    int64_t last_day;
    int64_t autoload; /* 0 for none */
    /* Checked by tg_rider_check, and written by tg_put_new_product. NULL for none. */
    const char *rider;
    /* For a scheme with an identity check. NULL for no holder, and for the site's enterprise. */
    const char *holder;
    const char *enterprise;
};

/* What a scheme's card can hold. */
struct tg_card_limits {
    const char *name; /* for messages: "an NRG card" */
    int digits;
    int64_t first_day, last_day;
    int64_t autoload; /* the most; 0 if it has no auto top-up */
    bool has_rider;
    bool has_holder; /* and enterprise */
};

/* Also writes the order's number, after as many zeros as make the card's digits. */
enum tg_status tg_order_check(const struct tg_card_order *order,
                              const struct tg_card_limits *limits, char id[TG_CARD_ID_SIZE],
                              struct tg_error *error);

#define TG_FACTS_MAX 16

/* What a chip says about itself, for a person or as JSON. */
struct tg_facts {
    struct tg_fact {
        const char *key; /* a JSON name: "uses_left" */
        bool is_number;
        int64_t number;
        char text[96];
    } items[TG_FACTS_MAX];
    size_t count;
    char warning[160]; /* empty if there is none */
};

void tg_facts_number(struct tg_facts *facts, const char *key, int64_t number);
void tg_facts_text(struct tg_facts *facts, const char *key, const char *format, ...) TG_PRINTF(3);
void tg_facts_warn(struct tg_facts *facts, const char *format, ...) TG_PRINTF(2);

enum tg_sam_stage {
    TG_SAM_BLANK,
    TG_SAM_HALF_ISSUED,
    TG_SAM_IN_USE,
    TG_SAM_LOCKED,  /* until it is unblocked */
    TG_SAM_BLOCKED, /* for good */
    TG_SAM_FOREIGN, /* someone else has set it up */
};

/* The first two facts of every SAM, and the warning that its stage calls for. */
void tg_facts_sam(struct tg_facts *facts, const char *type, enum tg_sam_stage stage);

/* A job on a SAM that is in use: `tapgate sam NAME [ARGUMENT]`. */
struct tg_sam_job {
    const char *name;
    const char *argument; /* how --help shows it; NULL if there is none */
    const char *help;
    bool secret;       /* the argument is read from standard input, never from the command line */
    bool irreversible; /* so the program asks first */
    enum tg_status (*run)(const struct tg_issuing *site, struct tg_link *sam, const char *argument,
                          struct tg_error *error);
};

struct tg_claim;
struct tg_proof;

struct tg_issuer {
    const struct tg_scheme *scheme;
    const struct tg_settings *keys; /* its section of keys.ini */
    /* The SAMs of a whole site, in the order in which they are issued. */
    const enum tg_role *roles;
    size_t role_count;

    /* `type` is a role's name, or another that the scheme has. Refuses a SAM that is in use. */
    enum tg_status (*issue_sam)(const struct tg_issuing *site, struct tg_link *sam,
                                const char *type, struct tg_error *error);
    /* Needs no keys, shows no PIN and changes nothing. `profile` may be the defaults. */
    enum tg_status (*describe_sam)(const void *profile, struct tg_link *sam, struct tg_facts *facts,
                                   struct tg_error *error);
    const struct tg_sam_job *sam_jobs;
    size_t sam_job_count;

    /* Says whether the order can be met, and writes the number as the card will have it. */
    enum tg_status (*check_order)(const struct tg_card_order *order, char id[TG_CARD_ID_SIZE],
                                  struct tg_error *error);
    /* Refuses a card that is issued already. One that was cut short can be issued again. */
    enum tg_status (*issue_card)(const struct tg_issuing *site, struct tg_link *card,
                                 const struct tg_card_order *order, struct tg_error *error);
    bool erases_cards; /* so the program asks first, unless the card is an image */

    /*
     * For the audit (issuer/proof.h): recomputes a money transaction's receipt from the keys, and
     * says what the card signed. `proof` comes zeroed. It uses no chip.
     */
    void (*prove)(const struct tg_issuing *site, const struct tg_claim *claim,
                  struct tg_proof *proof);
};

#endif
