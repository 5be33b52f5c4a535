/*
 * The tariffs that priced the journal's taps, each stored once under its SHA-256. A record names
 * its rule set and a rule set its tariff, so the chain covers them, and a tariff that no rule set
 * names is of no further use.
 */
#ifndef TG_TXNLOG_TARIFFS_H
#define TG_TXNLOG_TARIFFS_H

#include "core/file.h"
#include "txnlog/journal.h"

/* A rule set that has a tariff starts with a line of this and the hash in hex. */
#define TG_TARIFF_LINE "tariff="

/* False if that rule set's text names none. */
bool tg_rule_set_tariff(const char *text, uint8_t hash[TG_SHA256_SIZE]);

/*
 * For the writer, before the first tap under a tariff, which may be megabytes long. Durable on
 * return. It writes nothing if the journal has that tariff. Pruning spares the last one given.
 */
enum tg_status tg_journal_keep_tariff(struct tg_journal *journal,
                                      const uint8_t hash[TG_SHA256_SIZE], struct tg_span block,
                                      struct tg_error *error);

/* TG_ERR_CHECK if it is missing or does not have the hash. May be called from a visitor. */
enum tg_status tg_journal_tariff(struct tg_journal *journal, const uint8_t hash[TG_SHA256_SIZE],
                                 struct tg_content *block, struct tg_error *error);

#endif
