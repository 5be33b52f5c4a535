/* What a scheme supplies to the tap engine: its commands, and nothing of the policy. */
#ifndef TG_TERMINAL_DRIVER_H
#define TG_TERMINAL_DRIVER_H

#include "core/refusals.h"
#include "terminal/statement.h"
#include "terminal/tap.h"

/* A SAM to be made ready for taps. This happens outside the engine, which never sees a PIN. */
struct tg_sam_setup {
    struct tg_link *link;
    enum tg_role role;
    const void *profile;
    const struct tg_refusals *refusals;
};

/* What a scheme's cards can remember and do. Rules that need more are refused at load. */
struct tg_room {
    size_t stamps;  /* of the trail, each whole; transfers need 4; 0 if it pays no fares */
    bool day_total; /* the trail's `spent`, which a cap needs */
    bool refunds;   /* a debit SAM can give back part of the last charge: tg_card.refundable */
};

/*
 * The steps of a tap, in order. Each returns TG_REASON_NONE or why the tap cannot go on, and takes
 * its inputs from `tap` alone, which is what makes replay possible.
 */
struct tg_driver {
    const struct tg_scheme *scheme;
    size_t product_size; /* of the file that `update` writes */
    struct tg_room room;

    /* TG_ERR_REFUSED if the card is not of this scheme. */
    enum tg_status (*read_statement)(struct tg_link *card, const void *profile,
                                     struct tg_statement *statement, struct tg_error *error);
    /*
     * NULL unless the card shows nothing without a key, which `read_statement` then says by
     * TG_ERR_CREDENTIAL. The SAM is ready. TG_ERR_REFUSED if the card has other keys.
     */
    enum tg_status (*read_keyed_statement)(struct tg_link *card, struct tg_link *sam,
                                           struct tg_statement *statement, struct tg_error *error);
    enum tg_status (*ready_sam)(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                                struct tg_error *error);
    /*
     * Between taps, with a ready SAM: does the part of the next tap that needs no card, unless
     * `state` shows it done. A tap must also work without it. NULL if there is no such part.
     */
    enum tg_status (*prime_sam)(struct tg_link *sam, struct tg_sam_state *state,
                                struct tg_error *error);

    /* TG_REASON_UNKNOWN_CARD passes the card on to the site's next scheme. */
    enum tg_reason (*detect)(struct tg_tap *tap);
    /* Fills `tap->card`, its id as soon as that is known. May be called again after `commit`. */
    enum tg_reason (*read)(struct tg_tap *tap);
    /* The bytes of core/product.h, after `read`. NULL if the product file ends before them. */
    enum tg_reason (*read_product)(struct tg_tap *tap, uint8_t bytes[TG_PRODUCT_SIZE]);
    /* The points that the request's rule gives, after `read`. NULL if cards have no rules. */
    enum tg_reason (*appraise)(struct tg_tap *tap, int64_t *points);
    /*
     * NULL unless `read` leaves the balance unknown to save an exchange. `prepare` must then learn
     * it on the way, and this is called only for a tap that ends before that.
     */
    enum tg_reason (*read_balance)(struct tg_tap *tap);
    /*
     * NULL unless `read` leaves older stamps out of the trail to save exchanges. Adds them, for a
     * plan that looks behind the newest.
     */
    enum tg_reason (*read_trail)(struct tg_tap *tap);
    /*
     * Asks the card, as last read, whether it carried out a transaction: one in doubt, or a debt
     * that is about to be repaid. Never guesses. It may add a receipt that the card has kept.
     */
    enum tg_reason (*examine)(struct tg_tap *tap, struct tg_entry *doubt, enum tg_verdict *verdict);
    /* Fills `tap->card.identity`, for a verify. NULL if the scheme's cards name no holder. */
    enum tg_reason (*identify)(struct tg_tap *tap);
    /*
     * All of `tap->plan` that comes before the point of no return. Writes the entry's evidence. It
     * may correct `tap->card`, and the engine then has another chance to refuse.
     */
    enum tg_reason (*prepare)(struct tg_tap *tap);
    /* The command that changes the card. Writes the entry's receipt. */
    enum tg_reason (*commit)(struct tg_tap *tap);
    /* Has the SAM verify the card's answer. The card may have left by now. */
    enum tg_reason (*confirm)(struct tg_tap *tap);
};

/* The SAM that a kind of transaction usually needs. */
enum tg_role tg_role_for(enum tg_kind kind);

/* For `ready_sam`. Each message starts "the debit SAM (LINK) ". */

#define TG_SAM_REPLACE_ADVICE "issue another with `tapgate sam issue`"

/* It is not the SAM that the role needs: TG_ERR_INPUT, with the setting to check. */
enum tg_status tg_sam_mistaken(const struct tg_sam_setup *setup, const struct tg_scheme *scheme,
                               struct tg_error *error, const char *format, ...) TG_PRINTF(4);
/* It may be the right one, but cannot serve: TG_ERR_DEVICE. */
enum tg_status tg_sam_unfit(const struct tg_sam_setup *setup, struct tg_error *error,
                            const char *what, const char *remedy);
enum tg_status tg_sam_unissued(const struct tg_sam_setup *setup, struct tg_error *error);

/* For the steps of a tap. Each leaves what went wrong in `tap->result->detail`. */

/* Returns `reason`. */
enum tg_reason tg_tap_fail(struct tg_tap *tap, enum tg_reason reason, const char *format, ...)
    TG_PRINTF(3);

/* The card sent something that cannot be its `what`: TG_REASON_CARD_ANSWER. */
enum tg_reason tg_tap_malformed(struct tg_tap *tap, const char *what);

/* Sets `tap->sam`. If the SAM cannot be readied the tap is abandoned, and nothing is journalled. */
enum tg_reason tg_tap_use_sam(struct tg_tap *tap, enum tg_role role);

/* Any status but 9000 yields `if_refused`, and stays in `answer`. */
enum tg_reason tg_tap_ask_card(struct tg_tap *tap, const struct tg_command *command,
                               struct tg_answer *answer, enum tg_reason if_refused);

/* As tg_tap_ask_card, for an answer of exactly `size` bytes. */
enum tg_reason tg_tap_fetch_from_card(struct tg_tap *tap, const struct tg_command *command,
                                      void *out, size_t size, enum tg_reason if_refused);

/* Any failure is TG_REASON_SAM_FAULT, and has the SAM readied again before the next tap. */
enum tg_reason tg_tap_ask_sam(struct tg_tap *tap, const struct tg_command *command,
                              struct tg_answer *answer);
enum tg_reason tg_tap_fetch_from_sam(struct tg_tap *tap, const struct tg_command *command,
                                     void *out, size_t size);

/* The second half of a fetch, for a driver that looks at the status word first. */
enum tg_status tg_tap_take(struct tg_tap *tap, const struct tg_link *chip,
                           const struct tg_command *command, const struct tg_answer *answer,
                           void *out, size_t size);

/* Runs the step, which must write exactly `size` bytes if it succeeds. Replay only recalls them. */
enum tg_reason tg_tap_secretly(struct tg_tap *tap, tg_secret_step *step, void *known, size_t size);

/* The reason for a failure of the card's link. */
enum tg_reason tg_reason_of_card(enum tg_status status, enum tg_reason if_refused);
/* And of the SAM's, as in tg_tap_ask_sam. */
enum tg_reason tg_reason_of_sam(struct tg_tap *tap, enum tg_status status);

/* For what a card need not show: a refusal or a malformed answer becomes TG_OK. */
enum tg_status tg_optional(enum tg_status status);

/* The SAM has counted one transaction. */
void tg_tap_count_use(struct tg_tap *tap);

/* For updates, which leave no trace on a card but the product file itself. */

/* The first `size` bytes of the content's SHA-256. */
void tg_fingerprint(struct tg_span content, uint8_t *fingerprint, size_t size);

/* Of an update from `before` to `after`, when the card now has `now`. */
enum tg_verdict tg_verdict_of_content(struct tg_span now, struct tg_span before,
                                      struct tg_span after);

#endif
