/* What the files of the GemClub driver share. */
#ifndef TG_TERMINAL_SCHEME_GEMCLUB_WORK_H
#define TG_TERMINAL_SCHEME_GEMCLUB_WORK_H

#include "core/scheme/gemclub_crypto.h"
#include "core/scheme/gemclub_evidence.h"
#include "core/scheme/gemclub_profile.h"
#include "terminal/driver.h"

#define GEMCLUB_BALANCE_SIZE 3

/* A command that changes the card, with its MAC. */
struct gemclub_order {
    struct gemclub_request request;
    uint16_t ctc;
    uint8_t mac[GEMCLUB_MAC_SIZE];
};

struct gemclub_work {
    uint8_t serial[GEMCLUB_SERIAL_SIZE];
    struct gemclub_identity identity;
    uint16_t ctc; /* as the card has it now */
    uint32_t balance, awarded;
    uint32_t rule_result; /* what the card should answer to the rule that was appraised */
    struct gemclub_order order;
    uint32_t result; /* what the card should answer to the order */
    struct tg_answer answer;
};

_Static_assert(sizeof(struct gemclub_work) <= TG_WORK_SIZE, "the tap's work area holds this");

/* gemclub_card.c */

enum tg_status gemclub_select_programme(struct tg_link *card, const struct gemclub_profile *profile,
                                        struct tg_error *error);
enum tg_status gemclub_read_identity(struct tg_link *card, struct gemclub_identity *identity,
                                     char id[TG_CARD_ID_SIZE], struct tg_error *error);
enum tg_reason gemclub_fetch_record(struct tg_tap *tap, uint8_t sfi, void *out, size_t size);

/* gemclub_sam.c. Orders are signed for the card's next count, under the key last chosen. */

enum tg_status gemclub_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                                 struct tg_error *error);
enum tg_reason gemclub_choose_key(struct tg_tap *tap, enum gemclub_key_id key);
enum tg_reason gemclub_order_sign(struct tg_tap *tap, struct gemclub_request request,
                                  uint32_t result);
enum tg_reason gemclub_order_send(struct tg_tap *tap);
enum tg_reason gemclub_order_check(struct tg_tap *tap);
/* All three. */
enum tg_reason gemclub_order_run(struct tg_tap *tap, struct gemclub_request request,
                                 uint32_t result);

/* gemclub_points.c */

/* A redemption of nothing, whose answer proves the card, its number and its balance. */
enum tg_reason gemclub_authenticate(struct tg_tap *tap);
enum tg_reason gemclub_prepare_points(struct tg_tap *tap, struct tg_writer *out);

/* gemclub_rule.c */

enum tg_reason gemclub_appraise(struct tg_tap *tap, int64_t *points);

/* gemclub_update.c */

enum tg_reason gemclub_prepare_update(struct tg_tap *tap, struct tg_writer *evidence);
enum tg_reason gemclub_examine_update(struct tg_tap *tap, const struct tg_entry *doubt,
                                      enum tg_verdict *verdict);

/* gemclub_verdict.c */

/* All that the card has ever redeemed, for that action; else all that it has been awarded. */
uint32_t gemclub_total(const struct gemclub_work *work, enum gemclub_action action);
enum tg_reason gemclub_mark(struct tg_tap *tap, const struct gemclub_evidence *evidence);
enum tg_reason gemclub_examine(struct tg_tap *tap, struct tg_entry *doubt,
                               enum tg_verdict *verdict);

/* gemclub_statement.c */

enum tg_status gemclub_read_statement(struct tg_link *card, const void *profile,
                                      struct tg_statement *statement, struct tg_error *error);

#endif
