/* What the files of the PBOC driver share. */
#ifndef TG_TERMINAL_SCHEME_PBOC_WORK_H
#define TG_TERMINAL_SCHEME_PBOC_WORK_H

#include "core/scheme/ecard_wire.h"
#include "core/scheme/pboc_evidence.h"
#include "core/scheme/pboc_profile.h"
#include "core/scheme/pboc_wire.h"
#include "terminal/driver.h"
#include "terminal/scheme/pboc_journey.h"

/* What the card has shown since it was last read. Each part is fetched when first needed. */
struct pboc_sight {
    bool has_journey;
    struct pboc_author author; /* of the journey, whose trail is in the tap's card */
    bool has_counter;
    uint16_t offline_counter;
    struct pboc_log_record log[PBOC_LOG_RECORDS]; /* newest first */
    size_t log_count;
    bool log_ended;
    bool log_whole; /* it has never been full, so nothing has dropped out of it */
};

struct pboc_work {
    bool blocked;
    struct pboc_issuer_file file;
    struct pboc_sight sight;
    struct pboc_load_answer load;
    /* Made ready before the intent. */
    struct pboc_evidence evidence;
    struct tg_command order;
    size_t receipt_size;
};

_Static_assert(sizeof(struct pboc_work) <= TG_WORK_SIZE, "the tap's work area holds this");

/* pboc_card.c */

struct tg_command pboc_card_command(uint16_t code, uint8_t p1, uint8_t p2, struct tg_span data,
                                    size_t le);
/* Takes the reason for a refusal from its status word. A good answer has exactly `size` bytes. */
enum tg_reason pboc_fetch(struct tg_tap *tap, const struct tg_command *command, void *out,
                          size_t size);
enum tg_reason pboc_note_balance(struct tg_tap *tap, uint32_t balance);
enum tg_reason pboc_start_purchase(struct tg_tap *tap, uint8_t p1, uint32_t amount,
                                   struct pboc_purchase_answer *answer);
/* Of a load or a cancel. Also completes the evidence's transaction. */
enum tg_reason pboc_start_credit(struct tg_tap *tap, uint8_t p1, struct pboc_load_answer *answer);
enum tg_reason pboc_need_counter(struct tg_tap *tap);
/* TG_REASON_UNSUPPORTED if the card has no CAPP record to show. */
enum tg_reason pboc_need_journey(struct tg_tap *tap);
/* Has the transaction that was started at that counter write the plan's trail. */
enum tg_reason pboc_cache_journey(struct tg_tap *tap, uint16_t counter);
/* `*record` is NULL past the end of the log, and where the card refuses or garbles it. */
enum tg_reason pboc_log_at(struct tg_tap *tap, size_t index, const struct pboc_log_record **record);
/* Fills in the evidence's transaction from the plan, the SAM and the time. */
struct pboc_transaction *pboc_begin(struct tg_tap *tap, uint8_t type);

/* pboc_sam.c */

enum tg_status pboc_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                              struct tg_error *error);
/* From the file 22 of the tap's SAM. */
void pboc_sam_terminal(const struct tg_tap *tap, uint8_t terminal[PBOC_TERMINAL_SIZE]);
struct tg_command pboc_sam_command(uint16_t code, struct tg_span data, size_t le);
/* For a command that holds the card's key version or MAC1, which the SAM may not accept. */
enum tg_reason pboc_sam_fetch(struct tg_tap *tap, const struct tg_command *command, void *out,
                              size_t size);
/* A check that costs the SAM a try, and the card a strike, if it fails. */
enum tg_reason pboc_sam_check_mac2(struct tg_tap *tap, uint16_t code, struct tg_span data);
/* Has the SAM derive this card's key for the next DES_CRYPT. */
enum tg_reason pboc_sam_derive(struct tg_tap *tap, uint8_t usage);
enum tg_reason pboc_sam_mac(struct tg_tap *tap, uint8_t usage, struct tg_span challenge,
                            struct tg_span message, uint8_t mac[PBOC_MAC_SIZE]);

/* A file for each operation. A `prepare` leaves the evidence, the order and its receipt's size. */

enum tg_reason pboc_read_journey(struct tg_tap *tap);
enum tg_reason pboc_prepare_purchase(struct tg_tap *tap);
enum tg_reason pboc_confirm_purchase(struct tg_tap *tap);

enum tg_reason pboc_prepare_load(struct tg_tap *tap);
enum tg_reason pboc_confirm_load(struct tg_tap *tap);

enum tg_reason pboc_read_last_charge(struct tg_tap *tap);
enum tg_reason pboc_prepare_cancel(struct tg_tap *tap);

enum tg_reason pboc_read_product(struct tg_tap *tap, uint8_t bytes[TG_PRODUCT_SIZE]);
enum tg_reason pboc_prepare_update(struct tg_tap *tap);
enum tg_reason pboc_confirm_update(struct tg_tap *tap);
enum tg_reason pboc_examine_update(struct tg_tap *tap, const struct pboc_evidence *evidence,
                                   enum tg_verdict *verdict);

enum tg_reason pboc_identify(struct tg_tap *tap);

/* pboc_verdict.c */

enum tg_reason pboc_examine(struct tg_tap *tap, struct tg_entry *doubt, enum tg_verdict *verdict);

/* pboc_statement.c */

enum tg_status pboc_read_statement(struct tg_link *card, const void *profile,
                                   struct tg_statement *statement, struct tg_error *error);

#endif
