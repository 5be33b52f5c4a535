/* A host's side of FMCOS personalisation. */
#ifndef TG_ISSUER_SCHEME_PBOC_FMCOS_H
#define TG_ISSUER_SCHEME_PBOC_FMCOS_H

#include "core/scheme/timecos.h"
#include "issuer/run.h"

struct pboc_fmcos {
    struct tg_run run;
    struct tg_link *card;
    bool lenient; /* the card's refusal is no failure */
};

/* With a `key`, in the secure form that `protection` gives. */
struct pboc_fmcos_step {
    uint16_t code;
    uint8_t p1, p2;
    struct tg_span data;
    size_t le;
    uint8_t protection;
    struct tg_span key;
};

/* Returns the status word, of which none is a failure. */
uint16_t pboc_fmcos_try(struct pboc_fmcos *host, struct pboc_fmcos_step step);
void pboc_fmcos_call(struct pboc_fmcos *host, struct pboc_fmcos_step step);

/* False if the card has no such key. A refusal is a failure, and is remembered under `what`. */
bool pboc_fmcos_authenticate(struct pboc_fmcos *host, uint8_t id, struct tg_span key,
                             const char *what);

/* `fci` is the directory's choice of what its FCI shows. */
void pboc_fmcos_create_key_file(struct pboc_fmcos *host, uint16_t space, uint8_t fci,
                                uint8_t add_right);
void pboc_fmcos_create(struct pboc_fmcos *host, uint16_t id, struct tg_span description);

/* Enciphered under `master`, unless that is empty. `p1` is as Write Key has it. */
void pboc_fmcos_write_key(struct pboc_fmcos *host, uint8_t p1, uint8_t id,
                          struct tg_timecos_key_header header, struct tg_span value,
                          struct tg_span master);

#endif
