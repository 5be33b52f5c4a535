/* What an E-card SAM shows of itself to anyone. */
#ifndef TG_ISSUER_SCHEME_ECARD_STATE_H
#define TG_ISSUER_SCHEME_ECARD_STATE_H

#include "core/scheme/ecard_wire.h"
#include "issuer/issuer.h"

/* The name of the roles in a type's low nibble, and back; 0 for a name that is none. */
const char *ecard_type_name(uint8_t type);
uint8_t ecard_type_named(const char *name);

struct ecard_state {
    struct ecard_sam_info info; /* zeros if the whole SAM is locked for good */
    bool locked;
    bool locked_for_good;
};

/* Leaves the application selected. */
enum tg_status ecard_inspect(struct tg_link *sam, struct ecard_state *state,
                             struct tg_error *error);

/* For struct tg_issuer. */
enum tg_status ecard_describe_sam(const void *profile, struct tg_link *sam, struct tg_facts *facts,
                                  struct tg_error *error);

/* SELECT of a directory by its name. */
struct tg_command ecard_selection_of(struct tg_span name);

#endif
