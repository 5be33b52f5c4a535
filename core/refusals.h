/*
 * A chip allows a few wrong tries of a PIN or key and is then lost. This remembers on disk what a
 * chip has refused, so that a service restarted in a loop does not use those tries up.
 */
#ifndef TG_CORE_REFUSALS_H
#define TG_CORE_REFUSALS_H

#include "core/link.h"

/* Past this many, the oldest is forgotten. */
#define TG_REFUSALS_MAX 255

struct tg_refusals {
    const char *path; /* of a private file, made when first needed */
};

/* A secret about to be shown to a chip. Only a salted digest of it all is kept. */
struct tg_attempt {
    const struct tg_link *link;
    struct tg_span chip; /* a serial number, where one link meets many chips; else empty */
    const char *what;    /* "PIN" or "transport key" */
    struct tg_span secret;
};

/*
 * Call before showing the secret. TG_ERR_CREDENTIAL if it was refused before; TG_ERR_STORAGE if a
 * refusal could not be recorded, even on a full disk. NULL `refusals` remembers nothing.
 */
enum tg_status tg_refusals_check(const struct tg_refusals *refusals,
                                 const struct tg_attempt *attempt, struct tg_error *error);

/* Remembers it, and returns TG_ERR_CREDENTIAL with "LINK refused its WHAT: 63C2, 2 tries left". */
enum tg_status tg_refusals_add(const struct tg_refusals *refusals, const struct tg_attempt *attempt,
                               uint16_t sw, struct tg_error *error);

/* Allows all that `link` has refused to be tried again. `*count` says how many that is. */
enum tg_status tg_refusals_forget(const struct tg_refusals *refusals, const struct tg_link *link,
                                  size_t *count, struct tg_error *error);

#endif
