/* The host's end of a conversation with a GlobalPlatform security domain, over any link. */
#ifndef TG_ISSUER_GP_HOST_H
#define TG_ISSUER_GP_HOST_H

#include "core/random.h"
#include "core/refusals.h"
#include "core/scheme/gp_wire.h"
#include "core/scheme/scp02.h"

enum {
    GP_KEY_INFOS_MAX = TG_ANSWER_MAX / 6
};

struct gp_key_info {
    uint8_t id, version, type, size;
};

/* One data object of GET DATA; empty if the card keeps it to itself. */
struct gp_datum {
    uint8_t bytes[TG_ANSWER_MAX];
    size_t size;
};

/* What a domain tells anyone. */
struct gp_facts {
    struct gp_aid domain; /* empty on a terminated card, which cannot be selected */
    bool locked;
    struct gp_datum iin, cin, production, recognition, sequence;
    uint8_t protocol, option; /* of the secure channel; 0 if the card does not say */
    struct gp_key_info keys[GP_KEY_INFOS_MAX];
    size_t key_count;
};

/* Set the first three members and zero the rest. End with gp_host_close. */
struct gp_host {
    struct tg_link *link;
    struct tg_random random;
    const struct tg_refusals *refusals; /* may be NULL */
    struct gp_facts card;
    struct scp02_session session;
    uint8_t version; /* of the keys that opened the session */
    bool open;
};

struct gp_login {
    struct scp02_keys keys;
    uint8_t version; /* or GP_VERSION_ANY */
    enum scp02_level level;
};

/* Selects `domain`, or the issuer's if that is empty, and fills in `card`. It needs no key. */
enum tg_status gp_host_select(struct gp_host *host, struct tg_span domain, struct tg_error *error);

/*
 * Opens a secure channel, in one attempt. A card counts each handshake that is left unfinished, so
 * keys that failed before are TG_ERR_CREDENTIAL without a command being sent.
 */
enum tg_status gp_host_open(struct gp_host *host, const struct gp_login *login,
                            struct tg_error *error);

/* Protects a command and sends it once. The status word is the caller's to judge. */
enum tg_status gp_host_exchange(struct gp_host *host, struct tg_command command,
                                struct tg_answer *answer, struct tg_error *error);

/* As gp_host_exchange, but any status other than 9000 is gp_host_refusal. */
enum tg_status gp_host_call(struct gp_host *host, struct tg_command command,
                            struct tg_answer *answer, struct tg_error *error);

/* TG_ERR_REFUSED, with what that status word means in answer to that instruction. */
enum tg_status gp_host_refusal(const struct gp_host *host, uint16_t code, uint16_t sw,
                               struct tg_error *error);

void gp_host_close(struct gp_host *host);

#endif
