/*
 * How a blank CMC card is personalised. All of this is tapgate's own: no card's commands for it are
 * published. It borrows the SAMs' secure channel, under the card's transport key.
 *
 *     90 50 00 00 0A          Get Card Status: cmc_put_card_status
 *     00 84 00 00 08          Get Challenge
 *     90 52 00 00 10 .. 08    Begin Personalisation: host challenge and host cryptogram. The card
 *                             forgets any keys and product, and answers with its cryptogram
 *     90 54 00 00 24 ..       Load Key: cmc_seal_card_key, for each key of both generations
 *     90 58 00 00 1C ..       Load Product: cmc_seal_product_block, for a rider category
 *     90 56 00 00 14 ..       Create Purse: cmc_seal_purse_plan. After it only the first two work
 */
#ifndef TG_CORE_SCHEME_CMC_PERSO_H
#define TG_CORE_SCHEME_CMC_PERSO_H

#include "core/scheme/cmc_admin.h"

enum {
    CMC_CARD_STATUS_SIZE = CMC_CSN_SIZE + 2,
    CMC_CARD_TRANSPORT_TRIES = 3,
};

/* The transport key of a blank virtual card. */
extern const uint8_t cmc_card_transport_key[CMC_MASTER_KEY_SIZE];

struct cmc_card_status {
    uint8_t csn[CMC_CSN_SIZE];
    bool issued;
    uint8_t tries_left; /* of the transport key */
};

void cmc_put_card_status(struct tg_writer *out, const struct cmc_card_status *status);
struct cmc_card_status cmc_get_card_status(struct tg_reader *in);

/* `channel` is the channel's key. Each opener is false if size or MAC is wrong. */
void cmc_seal_card_key(struct tg_writer *out, const struct cmc_key *channel, struct cmc_key_ref ref,
                       const struct cmc_key *key);
bool cmc_open_card_key(struct tg_span sealed, const struct cmc_key *channel,
                       struct cmc_key_ref *ref, struct cmc_key *key);

/* A part of the product file. */
struct cmc_product_block {
    uint8_t offset;
    uint8_t bytes[16];
};

void cmc_seal_product_block(struct tg_writer *out, const struct cmc_key *channel,
                            const struct cmc_product_block *block);
bool cmc_open_product_block(struct tg_span sealed, const struct cmc_key *channel,
                            struct cmc_product_block *block);

/* What the issuer chooses of a new purse. */
struct cmc_purse_plan {
    uint8_t can[CMC_CAN_SIZE];
    uint16_t creation; /* days from the epoch */
    uint16_t expiry;
    int32_t autoload; /* 0 for none */
};

void cmc_seal_purse_plan(struct tg_writer *out, const struct cmc_key *channel,
                         const struct cmc_purse_plan *plan);
bool cmc_open_purse_plan(struct tg_span sealed, const struct cmc_key *channel,
                         struct cmc_purse_plan *plan);

#endif
