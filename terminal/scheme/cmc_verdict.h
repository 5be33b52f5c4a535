/*
 * What a CMC purse shows of an earlier debit or credit. Its counters reach only the SAM, so the
 * terminal goes by the last record, and when the card has been used since, by the log.
 */
#ifndef TG_TERMINAL_SCHEME_CMC_VERDICT_H
#define TG_TERMINAL_SCHEME_CMC_VERDICT_H

#include "terminal/past.h"
#include "terminal/scheme/cmc_reading.h"

enum tg_verdict cmc_verdict_of_purse(const struct cmc_purse *purse, const struct tg_entry *doubt,
                                     const struct cmc_evidence *evidence);

/* Believes the log only where its amounts lead from the old balance to the authenticated one. */
enum tg_verdict cmc_verdict_of_log(const struct cmc_purse *purse, const struct cmc_log *log,
                                   const struct tg_entry *doubt,
                                   const struct cmc_evidence *evidence);

/* The charge that the card would still refund; NULL if there is none. */
const struct cmc_record *cmc_last_charge(const struct cmc_log *log);

#endif
