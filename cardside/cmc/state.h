/* What the CMC card keeps, and the handlers that work on it. For this folder alone. */
#ifndef TG_CARDSIDE_CMC_STATE_H
#define TG_CARDSIDE_CMC_STATE_H

#include "cardside/cmc/ledger.h"
#include "chipos/chip.h"

/* As CEPAS cards answer for a purse that they do not have. */
#define CMC_CARD_SW_NO_PURSE TG_SW_WRONG_OFFSET

struct cmc_card_slot {
    uint8_t loaded;
    uint8_t key[CMC_KEY_SIZE];
};

struct cmc_card_memory {
    uint8_t csn[CMC_CSN_SIZE];
    uint8_t issued;
    uint8_t transport_key[CMC_MASTER_KEY_SIZE];
    uint8_t transport_tries;
    struct cmc_card_slot slots[CMC_GENERATIONS][CMC_KEY_USES];
    uint8_t ledger[CMC_LEDGER_SIZE];
    uint8_t product[CMC_PRODUCT_SIZE];
};

struct cmc_card_session {
    /* What lasts from Get Challenge until a cryptogram has been judged. */
    struct cmc_card_challenge {
        bool fresh;
        uint8_t random[CMC_RANDOM_SIZE];
        bool may_update; /* the authenticated read used a product key */
        struct cmc_key read_key;
    } challenge;
    bool personalising;
    struct cmc_key channel;
};

struct cmc_card {
    const struct tg_chip_context *chip;
    struct cmc_card_memory *memory;
    struct cmc_card_session *session;
    struct cmc_ledger ledger; /* a working copy, for commands that need the purse */
};

#define CMC_CARD_USE(use) (1U << (use))

/* The place of the key `ref`; NULL unless it is for one of `uses`, a set of CMC_CARD_USE. */
struct cmc_card_slot *cmc_card_slot(const struct cmc_card *card, struct cmc_key_ref ref,
                                    unsigned uses);

/* How long an answer the command allows. T=0 leaves that to the exchanges that follow. */
size_t cmc_card_room(const struct cmc_card *card, const struct tg_apdu *apdu);

typedef uint16_t cmc_card_handler(struct cmc_card *card, const struct tg_apdu *apdu,
                                  struct tg_writer *out);

cmc_card_handler cmc_card_read_purse, cmc_card_debit, cmc_card_credit;
cmc_card_handler cmc_card_read_binary, cmc_card_atomic_update;
cmc_card_handler cmc_card_get_status, cmc_card_begin_perso, cmc_card_load_key,
    cmc_card_load_product, cmc_card_create_purse;

#endif
