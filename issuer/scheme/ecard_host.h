/* Loading an E-card SAM with the keys of any scheme, and looking after it. */
#ifndef TG_ISSUER_SCHEME_ECARD_HOST_H
#define TG_ISSUER_SCHEME_ECARD_HOST_H

#include "core/scheme/ecard_wire.h"
#include "issuer/issuer.h"

/* Each SAM gets `master` and `maintenance` diversified by the last 8 bytes of its serial number. */
struct ecard_admin_keys {
    struct tg_span transport;
    struct tg_span master;
    struct tg_span maintenance;
};

struct ecard_planned_key {
    uint8_t holders; /* ECARD_SERVES_... */
    uint8_t usage;
    uint8_t version;
    struct tg_span value;
};

struct ecard_plan {
    uint8_t family;        /* the scheme's high nibble of the type in file 21 */
    struct tg_span issuer; /* 8 bytes for file 23, or none */
    struct ecard_admin_keys admin;
    const struct ecard_planned_key *keys; /* all of the scheme's */
    size_t key_count;
};

/*
 * `type` is debit, credit, product or combo. Refuses a SAM in use. One that was cut short can be
 * issued again, as the same type.
 */
enum tg_status ecard_host_issue(const struct tg_issuing *site, struct tg_link *sam,
                                const char *type, const struct ecard_plan *plan,
                                struct tg_error *error);

/* Sends one APPLICATION UNBLOCK, and none if the SAM is not locked or has refused that key. */
enum tg_status ecard_host_unblock(const struct tg_issuing *site, struct tg_link *sam,
                                  struct tg_span maintenance, struct tg_error *error);

#define ECARD_UNBLOCK_HELP "Unlock a SAM that wrong MACs from cards have locked"

#endif
