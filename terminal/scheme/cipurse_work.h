/* What the files of the CIPURSE driver share. */
#ifndef TG_TERMINAL_SCHEME_CIPURSE_WORK_H
#define TG_TERMINAL_SCHEME_CIPURSE_WORK_H

#include "core/scheme/cipurse_purse.h"
#include "core/scheme/cipurse_relay.h"
#include "terminal/driver.h"

#define CIPURSE_STAMPS 10

/* A secure channel to the card. Whatever goes wrong in it ends it, and nothing more is sent. */
struct cipurse_line {
    bool open;
    uint8_t nonce[CIPURSE_NONCE_SIZE];
    struct tg_command command;  /* the last, as it was before secure messaging */
    struct tg_command frame;    /* and on the wire */
    struct tg_answer answer;    /* to it, with its MAC */
    struct cipurse_channel own; /* with read_session_key; only secret steps may touch it */
};

struct cipurse_work {
    bool was_read; /* so another reading must start from the selection */
    struct cipurse_line line;
    struct cipurse_log_head log[CIPURSE_LOG_RECORDS]; /* newest first */
    size_t log_count;                                 /* as many as have been read */
    struct cipurse_evidence evidence;                 /* has the chip's ID from the reading on */
};

_Static_assert(sizeof(struct cipurse_work) <= TG_WORK_SIZE, "the tap's work area holds this");
_Static_assert(TG_TRAIL_SIZE(CIPURSE_STAMPS) == CIPURSE_LOG_TRAIL_SIZE, "the trail fills its part");

/* cipurse_sam.c */

enum tg_status cipurse_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                                 struct tg_error *error);

/* A cryptogram that the SAM rejects is TG_REASON_AUTHENTICATION. The answer is `size` bytes. */
enum tg_reason cipurse_ask_sam(struct tg_tap *tap, const struct tg_command *command, void *out,
                               size_t size);

enum cipurse_site_key cipurse_key_for(enum tg_role role);

enum tg_reason cipurse_seal(struct tg_tap *tap, enum cipurse_stage stage,
                            const struct cipurse_evidence *evidence, const struct tg_entry *entry,
                            uint8_t seal[CIPURSE_SEAL_SIZE]);
/* Makes the receipt of a transaction that the card has proved. */
enum tg_reason cipurse_seal_as_done(struct tg_tap *tap, const struct cipurse_evidence *evidence,
                                    struct tg_entry *entry);

/* cipurse_line.c. Every command and every answer is under SM_MAC. */

/* Authenticates card and SAM to each other, with the key of the SAM's role. */
enum tg_reason cipurse_open_line(struct tg_tap *tap);

/* The three parts of an exchange, which the journal comes between. */
enum tg_reason cipurse_wrap(struct tg_tap *tap, const struct tg_command *command);
enum tg_reason cipurse_send(struct tg_tap *tap);
/* A verified refusal is TG_REASON_CARD_REFUSED, and leaves the line open. */
enum tg_reason cipurse_verify(struct tg_tap *tap, void *out, size_t size);

/* All three, for an answer of exactly `size` bytes. */
enum tg_reason cipurse_exchange(struct tg_tap *tap, const struct tg_command *command, void *out,
                                size_t size);

/* Each explains itself in the tap's detail: the last answer's status, or what is unsound. */
enum tg_reason cipurse_refused(struct tg_tap *tap);
enum tg_reason cipurse_malformed(struct tg_tap *tap, const char *what);

/* cipurse_money.c */

enum tg_reason cipurse_read_balance(struct tg_tap *tap);
/* All that PERFORM_TRANSACTION is to make real, and the evidence. */
enum tg_reason cipurse_prepare_money(struct tg_tap *tap);

/* cipurse_update.c */

enum tg_reason cipurse_prepare_update(struct tg_tap *tap);
enum tg_reason cipurse_examine_update(struct tg_tap *tap, const struct tg_entry *doubt,
                                      enum tg_verdict *verdict);

/* cipurse_verdict.c */

enum tg_reason cipurse_examine(struct tg_tap *tap, struct tg_entry *doubt,
                               enum tg_verdict *verdict);

/* cipurse_statement.c */

enum tg_status cipurse_read_statement(struct tg_link *card, const void *profile,
                                      struct tg_statement *statement, struct tg_error *error);

#endif
