/*
 * The issuer's dealings with one CMC SAM. Every PIN and key that a SAM could count against its
 * tries is shown here, behind the record of refusals.
 */
#ifndef TG_ISSUER_SCHEME_CMC_HOST_H
#define TG_ISSUER_SCHEME_CMC_HOST_H

#include "issuer/run.h"
#include "issuer/scheme/cmc_keys.h"

#define CMC_CARD_MASTER_KEY_NAME "card master key"

enum {
    CMC_MARKER_BASE = 0x18, /* plus a SAM's type: the file that issuing marks it with */
};

/* Two hosts that work together share one `run`. */
struct cmc_host {
    struct tg_run *run;
    struct tg_link *link;
    uint8_t type; /* enum cmc_sam_type */
};

/* A command to a SAM, with the size of the answer that it must give. */
struct cmc_step {
    uint16_t code;
    uint8_t p1, p2;
    struct tg_span data;
    size_t answer_size;
};

/* Returns the status word, or 0 if there was none. `data` is NULL if no answer is due. */
uint16_t cmc_host_call(const struct cmc_host *sam, struct cmc_step step, void *data);
/* For a step with no answer, which may end in `sw` as well as 9000. True if it did. */
bool cmc_host_meets(const struct cmc_host *sam, struct cmc_step step, uint16_t sw);

/* Needs no key. `*state` is MANUFACTURED for any SAM not yet in use; `info` is set in USAGE. */
enum tg_status cmc_host_inspect(struct tg_link *link, enum cmc_sam_state *state,
                                struct cmc_sam_info *info, struct tg_error *error);
bool cmc_host_has_file(const struct cmc_host *sam, uint16_t id);
/* The type that an unfinished run of issuing gave this SAM; 0 if none got that far. */
uint8_t cmc_host_marked_type(const struct cmc_host *sam);
void cmc_host_get_challenge(const struct cmc_host *sam, uint8_t challenge[CMC_RANDOM_SIZE]);

/* A SAM that is in use, with the secure channel open. */
struct cmc_host cmc_host_attach(struct tg_run *run, struct tg_link *link);
/* The same for the site's SAM of that role, which must be of that type. */
struct cmc_host cmc_host_open(struct tg_run *run, enum tg_role role, enum cmc_sam_type type);
/* Closes the channel and has the SAM forget its PINs, after a failure too. */
void cmc_host_leave(const struct cmc_host *sam);

/* External Authentication with key 00. `what` names the key for a person. */
void cmc_host_authenticate(const struct cmc_host *sam, const char *what, const struct tg_blob *key);
void cmc_host_verify_pin(const struct cmc_host *sam, uint8_t number, const char *pin);
/* `p1` is CMC_P1_PIN_SET or CMC_P1_PIN_CHANGE. */
void cmc_host_put_pin(const struct cmc_host *sam, uint8_t p1, uint8_t number, const char *pin);

/* Opens the secure channel between a Master SAM and another. */
void cmc_host_join(const struct cmc_host *master, const struct cmc_host *sam);

#endif
