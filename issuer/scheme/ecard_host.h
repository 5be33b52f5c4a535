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

struct ecard_loaded_key {
    uint8_t usage;
    uint8_t version;
    struct tg_span value;
};

struct ecard_plan {
    uint8_t type;          /* for file 21. Schemes differ in its high nibble; PBOC's is 0. */
    struct tg_span issuer; /* 8 bytes for file 23, or none */
    struct ecard_admin_keys admin;
    const struct ecard_loaded_key *keys;
    size_t key_count;
};

/* Refuses a SAM in use. One that was cut short can be issued again, as the same type. */
enum tg_status ecard_host_issue(const struct tg_issuing *site, struct tg_link *sam,
                                const struct ecard_plan *plan, struct tg_error *error);

/* Sends one APPLICATION UNBLOCK, and none if the SAM is not locked or has refused that key. */
enum tg_status ecard_host_unblock(const struct tg_issuing *site, struct tg_link *sam,
                                  struct tg_span maintenance, struct tg_error *error);

/* The name of the roles in a type's low nibble, and back; 0 for a name that is none. */
const char *ecard_type_name(uint8_t type);
uint8_t ecard_type_named(const char *name);

struct ecard_state {
    struct ecard_sam_info info; /* zeros if the whole SAM is locked for good */
    bool locked;
    bool locked_for_good;
};

/* Leaves the application selected. */
enum tg_status ecard_host_inspect(struct tg_link *sam, struct ecard_state *state,
                                  struct tg_error *error);

#endif
