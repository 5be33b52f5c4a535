/* Administering a GemClub card: each command signed for whichever key guards its object. */
#ifndef TG_ISSUER_SCHEME_GEMCLUB_HOST_H
#define TG_ISSUER_SCHEME_GEMCLUB_HOST_H

#include "core/scheme/gemclub_crypto.h"
#include "issuer/run.h"

#define GEMCLUB_BY_ADMIN (GEMCLUB_BY_MAC | GEMCLUB_KEY_ADMIN)

struct gemclub_host {
    struct tg_run run;
    struct tg_link *card;
    uint8_t serial[GEMCLUB_SERIAL_SIZE];
    struct gemclub_key keys[GEMCLUB_SFI_BITS + 1]; /* the card's, by SFI */
    bool knows[GEMCLUB_SFI_BITS + 1];
};

/* Reads the serial number, and derives the administration key. `site` is NULL to only read. */
void gemclub_host_begin(struct gemclub_host *host, const struct tg_issuing *site,
                        struct tg_link *card, struct tg_error *error);
/* Where to put another of the card's keys, which the host may then use. */
struct gemclub_key *gemclub_host_learn(struct gemclub_host *host, uint8_t sfi);
/* Wipes the host, and returns its status. */
enum tg_status gemclub_host_end(struct gemclub_host *host);

/* False, with no failure, if there is no such object or element. */
bool gemclub_host_read(struct gemclub_host *host, uint8_t tag, uint8_t sfi, void *out, size_t size);
/* For an element of up to 4 bytes that has to be there. */
uint32_t gemclub_host_number(struct gemclub_host *host, uint8_t tag, uint8_t sfi, size_t size);
bool gemclub_host_has(struct gemclub_host *host, uint8_t type, uint8_t sfi);
/* Whether the card has its identity record, which is written last. */
bool gemclub_host_is_issued(struct gemclub_host *host);

/* `size` is for a record file. */
void gemclub_host_create(struct gemclub_host *host, uint8_t type, uint8_t sfi, uint8_t attribute,
                         size_t size);
/* Does nothing if there is no such object. */
void gemclub_host_delete(struct gemclub_host *host, uint8_t type, uint8_t sfi);
/* Enciphers the half of a key, and refuses to send one in clear. */
void gemclub_host_set(struct gemclub_host *host, uint8_t tag, uint8_t sfi, struct tg_span value);
void gemclub_host_append(struct gemclub_host *host, uint8_t sfi, struct tg_span record);

#endif
