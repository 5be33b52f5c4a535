/* Card management, inside a channel that gp_host_open has opened. */
#ifndef TG_ISSUER_GP_MANAGE_H
#define TG_ISSUER_GP_MANAGE_H

#include "issuer/gp_host.h"

enum {
    GP_ENTRIES_MAX = 512,
    GP_BLOCKS_MAX = 256, /* of one LOAD or STORE DATA, since one byte numbers them */
    GP_DAPS_MAX = 4,
};

struct gp_listing {
    struct gp_entry entries[GP_ENTRIES_MAX];
    size_t count;
};

/* Adds the entries of one subject, GP_OF_..., to `listing`. */
enum tg_status gp_host_list(struct gp_host *host, uint8_t subject, struct gp_listing *listing,
                            struct tg_error *error);

struct gp_dap {
    struct tg_span domain;
    struct tg_span signature;
};

struct gp_load {
    struct gp_install request; /* its purpose and hash are filled in */
    struct tg_span code;
    struct gp_dap daps[GP_DAPS_MAX];
    size_t dap_count;
};

/* Refuses what gp_host_load could not send at that level. It needs no card. */
enum tg_status gp_host_check_load(const struct gp_load *load, enum scp02_level level,
                                  struct tg_error *error);

/* In these three, `answer` is the card's last: a receipt if it has more than one byte. */
enum tg_status gp_host_load(struct gp_host *host, const struct gp_load *load,
                            struct tg_answer *answer, struct tg_error *error);
enum tg_status gp_host_install(struct gp_host *host, const struct gp_install *install,
                               struct tg_answer *answer, struct tg_error *error);
enum tg_status gp_host_delete(struct gp_host *host, struct tg_span aid, bool related,
                              struct tg_answer *answer, struct tg_error *error);

/* How a built-in package is installed unless someone says otherwise. */
struct gp_install gp_builtin_request(const struct gp_builtin *builtin);

enum tg_status gp_host_set_status(struct gp_host *host, uint8_t subject, uint8_t state,
                                  struct tg_span aid, struct tg_error *error);

/* Gives `data` to the domain, in as many blocks as it takes. */
enum tg_status gp_host_store(struct gp_host *host, struct tg_span data, struct tg_error *error);

struct gp_new_keys {
    uint8_t replaces; /* a version, or GP_VERSION_ANY to add one */
    uint8_t version;
    const uint8_t *des[3]; /* ENC, MAC and DEK; or one key; or none, for an RSA key */
    struct tg_span modulus, exponent;
};

/* Compares the check values that the card answers with those of the keys. */
enum tg_status gp_host_put_keys(struct gp_host *host, const struct gp_new_keys *keys,
                                struct tg_error *error);

#endif
