/* The CMC card's rules for money, apart from who may ask and how. */
#ifndef TG_CARDSIDE_CMC_LEDGER_H
#define TG_CARDSIDE_CMC_LEDGER_H

#include "core/scheme/cmc_perso.h"

enum {
    CMC_LEDGER_ISSUER_DATA = 32,
    CMC_LEDGER_PURSE_SIZE = 63 + CMC_LEDGER_ISSUER_DATA, /* as cmc_put_purse writes it */
    /* The members of the structure below, in their order. */
    CMC_LEDGER_SIZE =
        CMC_LEDGER_PURSE_SIZE + CMC_SEALED_SIZE + 3 + CMC_LOG_RECORDS * CMC_RECORD_SIZE,
};

/* All that a debit or credit changes. */
struct cmc_ledger {
    struct cmc_purse purse;
    struct cmc_sealed sealed;
    int32_t refundable;
    struct cmc_record log[CMC_LOG_RECORDS]; /* newest first */
};

struct cmc_ledger cmc_ledger_new(const struct cmc_purse_plan *plan,
                                 const uint8_t csn[CMC_CSN_SIZE]);

void cmc_ledger_store(const struct cmc_ledger *ledger, uint8_t stored[CMC_LEDGER_SIZE]);
/* False if the bytes are not a ledger. */
bool cmc_ledger_load(struct cmc_ledger *ledger, const uint8_t stored[CMC_LEDGER_SIZE]);

bool cmc_ledger_knows_options(uint8_t options);

/* Each returns a status word. After a refusal the ledger is half changed, and must be dropped. */
uint16_t cmc_ledger_debit(struct cmc_ledger *ledger, const struct cmc_terms *terms,
                          bool may_autoload);
uint16_t cmc_ledger_credit(struct cmc_ledger *ledger, const struct cmc_terms *terms);

#endif
