/* What a CMC or CEPAS card tells without a key: its purse record, its log and its product file. */
#ifndef TG_TERMINAL_SCHEME_CMC_READING_H
#define TG_TERMINAL_SCHEME_CMC_READING_H

#include "core/scheme/cmc_evidence.h"
#include "core/scheme/cmc_profile.h"
#include "terminal/statement.h"

/* Some real cards need it, and others refuse it and can be read all the same. */
enum tg_status cmc_select(struct tg_link *card, struct tg_error *error);

/* TG_ERR_REFUSED if the card has no such purse. */
enum tg_status cmc_read_purse(struct tg_link *card, struct cmc_purse *purse,
                              struct tg_error *error);

/* Newest first. It is not authenticated. */
struct cmc_log {
    struct cmc_record records[CMC_LOG_RECORDS];
    size_t count;
};

/* On an error `log` has the records that came before it. */
enum tg_status cmc_read_log(struct tg_link *card, const struct cmc_purse *purse,
                            struct cmc_log *log, struct tg_error *error);

/* What a record did to the balance. */
int64_t cmc_record_money(const struct cmc_record *record);

enum tg_status cmc_read_product(struct tg_link *card, uint8_t offset, uint8_t size,
                                uint8_t *content, struct tg_error *error);

/* Of that range of the product file. */
enum tg_status cmc_read_fingerprint(struct tg_link *card, uint8_t offset, uint8_t size,
                                    uint8_t fingerprint[CMC_FINGERPRINT_SIZE],
                                    struct tg_error *error);

int64_t cmc_expiry_day(const struct cmc_purse *purse);
int64_t cmc_autoload_of(const struct cmc_purse *purse);

enum tg_status cmc_read_statement(struct tg_link *card, const void *profile,
                                  struct tg_statement *statement, struct tg_error *error);

#endif
