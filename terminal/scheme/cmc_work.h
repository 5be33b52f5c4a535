/* What the files of the CMC driver share. */
#ifndef TG_TERMINAL_SCHEME_CMC_WORK_H
#define TG_TERMINAL_SCHEME_CMC_WORK_H

#include "core/scheme/cmc_evidence.h"
#include "core/scheme/cmc_profile.h"
#include "terminal/driver.h"

/* Newest first. It is not authenticated. */
struct cmc_log {
    struct cmc_record records[CMC_LOG_RECORDS];
    size_t count;
};

struct cmc_work {
    struct cmc_nonces nonces;
    struct cmc_purse purse;
    struct cmc_log log;
    bool has_log;
    /* Made ready before the intent. */
    struct tg_command order;
    size_t receipt_size;
    uint16_t verification;
    uint8_t verification_p1;
};

_Static_assert(sizeof(struct cmc_work) <= TG_WORK_SIZE, "the tap's work area holds this");

/* cmc_card.c */

/* Some real cards need it, and others refuse it and can be read all the same. */
enum tg_status cmc_select(struct tg_link *card, struct tg_error *error);
/* Card and SAM take the same. */
struct tg_command cmc_get_challenge(void);
/* TG_ERR_REFUSED if the card has no such purse. */
enum tg_status cmc_read_purse(struct tg_link *card, struct cmc_purse *purse,
                              struct tg_error *error);
/* On an error `log` has the records that came before it. */
enum tg_status cmc_read_log(struct tg_link *card, const struct cmc_purse *purse,
                            struct cmc_log *log, struct tg_error *error);
/* Fills the work's `log`, once. A card that refuses its log, or garbles it, has an empty one. */
enum tg_reason cmc_need_log(struct tg_tap *tap);
/* What a record did to the balance. */
int64_t cmc_record_money(const struct cmc_record *record);
enum tg_status cmc_read_product(struct tg_link *card, uint8_t offset, uint8_t size,
                                uint8_t *content, struct tg_error *error);
int64_t cmc_expiry_day(const struct cmc_purse *purse);
int64_t cmc_autoload_of(const struct cmc_purse *purse);
/* The charge that the card would still refund; NULL if there is none. */
const struct cmc_record *cmc_last_charge(const struct cmc_log *log);

/* cmc_sam.c */

enum tg_status cmc_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                             struct tg_error *error);
enum tg_status cmc_prime_sam(struct tg_link *sam, struct tg_sam_state *state,
                             struct tg_error *error);
/* Sets the work's terminal nonce. */
enum tg_reason cmc_sam_challenge(struct tg_tap *tap);
struct cmc_key_ref cmc_key_for(const struct tg_tap *tap, enum cmc_key_use use);
struct tg_command cmc_sam_command(uint16_t code, uint8_t p1, uint8_t p2, struct tg_span data,
                                  size_t le);
/* The SAM makes the whole command for the card. The intent must describe what then leaves. */
enum tg_reason cmc_take_order(struct tg_tap *tap, const struct tg_answer *computed,
                              uint16_t instruction);
/* A cryptogram that the SAM rejects is TG_REASON_AUTHENTICATION. */
enum tg_reason cmc_sam_verify(struct tg_tap *tap, const struct tg_command *command);

/* cmc_money.c and cmc_update.c. A `prepare` leaves the order, and how to verify its receipt. */

enum tg_reason cmc_prepare_money(struct tg_tap *tap, struct cmc_evidence *evidence);
enum tg_reason cmc_prepare_update(struct tg_tap *tap, struct cmc_evidence *evidence);
enum tg_reason cmc_examine_update(struct tg_tap *tap, const struct cmc_evidence *evidence,
                                  enum tg_verdict *verdict);

/* cmc_verdict.c */

enum tg_reason cmc_examine(struct tg_tap *tap, struct tg_entry *doubt, enum tg_verdict *verdict);

/* cmc_statement.c */

enum tg_status cmc_read_statement(struct tg_link *card, const void *profile,
                                  struct tg_statement *statement, struct tg_error *error);

#endif
