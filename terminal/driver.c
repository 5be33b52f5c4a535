#include "terminal/driver.h"

#include <stdarg.h>
#include <stdio.h>

enum tg_role tg_role_for(enum tg_kind kind)
{
    if (kind == TG_KIND_CREDIT)
        return TG_ROLE_CREDIT;
    return kind == TG_KIND_UPDATE ? TG_ROLE_PRODUCT : TG_ROLE_DEBIT;
}

static enum tg_status fail_sam(const struct tg_sam_setup *setup, struct tg_error *error,
                               enum tg_status status, const char *what)
{
    return tg_fail(error, status, "the %s SAM (%s) %s", tg_role_name(setup->role),
                   setup->link->name, what);
}

enum tg_status tg_sam_mistaken(const struct tg_sam_setup *setup, const struct tg_scheme *scheme,
                               struct tg_error *error, const char *format, ...)
{
    char what[sizeof error->message];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    fail_sam(setup, error, TG_ERR_INPUT, what);
    return tg_error_advise(error, "check %s_sam in the [%s] section of terminal.ini",
                           tg_role_name(setup->role), scheme->name);
}

enum tg_status tg_sam_unfit(const struct tg_sam_setup *setup, struct tg_error *error,
                            const char *what, const char *remedy)
{
    fail_sam(setup, error, TG_ERR_DEVICE, what);
    return tg_error_advise(error, "%s", remedy);
}

enum tg_status tg_sam_unissued(const struct tg_sam_setup *setup, struct tg_error *error)
{
    return tg_sam_unfit(setup, error, "has not been issued", "issue it with `tapgate sam issue`");
}

enum tg_reason tg_tap_fail(struct tg_tap *tap, enum tg_reason reason, const char *format, ...)
{
    char why[sizeof tap->result->detail.message];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(why, sizeof why, format, arguments);
    va_end(arguments);
    tg_fail(&tap->result->detail, TG_ERR_REFUSED, "%s", why);
    return reason;
}

enum tg_reason tg_tap_malformed(struct tg_tap *tap, const char *what)
{
    return tg_tap_fail(tap, TG_REASON_CARD_ANSWER, "%s has a malformed %s", tap->ports->card->name,
                       what);
}

static void note_uses(struct tg_tap *tap)
{
    const struct tg_sam_state *state = &tap->sam->state;

    tap->result->sam_low = state->counts_uses && state->uses_left <= state->warn_at;
    tap->result->sam_uses_left = state->uses_left > 0 ? state->uses_left : 0;
}

enum tg_reason tg_tap_use_sam(struct tg_tap *tap, enum tg_role role)
{
    if (tap->sam && tap->sam->role == role)
        return TG_REASON_NONE;
    tap->fault = tap->ports->sam(tap->ports, tap->scheme, role, &tap->sam, &tap->result->detail);
    if (tap->fault != TG_OK)
        return TG_REASON_SAM_FAULT;
    note_uses(tap);
    return TG_REASON_NONE;
}

void tg_tap_count_use(struct tg_tap *tap)
{
    struct tg_sam_state *state = &tap->sam->state;

    if (state->counts_uses && --state->uses_left <= 0)
        state->ready = false;
    note_uses(tap);
}

enum tg_reason tg_tap_secretly(struct tg_tap *tap, tg_secret_step *step, void *known, size_t size)
{
    struct tg_writer out = tg_writer_of(known, size);

    return tap->ports->secretly(tap->ports, step, tap, &out);
}

enum tg_reason tg_reason_of_card(enum tg_status status, enum tg_reason if_refused)
{
    switch (status) {
    case TG_OK:
        return TG_REASON_NONE;
    case TG_ERR_REFUSED:
        return if_refused;
    case TG_ERR_ANSWER:
        return TG_REASON_CARD_ANSWER;
    default:
        return TG_REASON_CARD_LOST;
    }
}

enum tg_reason tg_tap_ask_card(struct tg_tap *tap, const struct tg_command *command,
                               struct tg_answer *answer, enum tg_reason if_refused)
{
    return tg_reason_of_card(tg_link_call(tap->ports->card, command, answer, &tap->result->detail),
                             if_refused);
}

enum tg_reason tg_tap_fetch_from_card(struct tg_tap *tap, const struct tg_command *command,
                                      void *out, size_t size, enum tg_reason if_refused)
{
    return tg_reason_of_card(
        tg_link_fetch(tap->ports->card, command, out, size, &tap->result->detail), if_refused);
}

enum tg_reason tg_reason_of_sam(struct tg_tap *tap, enum tg_status status)
{
    if (status == TG_OK)
        return TG_REASON_NONE;
    tap->sam->state.ready = false;
    return TG_REASON_SAM_FAULT;
}

enum tg_reason tg_tap_ask_sam(struct tg_tap *tap, const struct tg_command *command,
                              struct tg_answer *answer)
{
    return tg_reason_of_sam(tap,
                            tg_link_call(tap->sam->link, command, answer, &tap->result->detail));
}

enum tg_reason tg_tap_fetch_from_sam(struct tg_tap *tap, const struct tg_command *command,
                                     void *out, size_t size)
{
    return tg_reason_of_sam(
        tap, tg_link_fetch(tap->sam->link, command, out, size, &tap->result->detail));
}

enum tg_status tg_tap_take(struct tg_tap *tap, const struct tg_link *chip,
                           const struct tg_command *command, const struct tg_answer *answer,
                           void *out, size_t size)
{
    struct tg_writer copy = tg_writer_of(out, size);

    if (answer->size != size)
        return tg_fail(&tap->result->detail, TG_ERR_ANSWER,
                       "%s answered %s with %zu bytes, not %zu", chip->name, command->name,
                       answer->size, size);
    tg_put_span(&copy, tg_answer_data(answer));
    return TG_OK;
}

enum tg_status tg_optional(enum tg_status status)
{
    return status == TG_ERR_REFUSED || status == TG_ERR_ANSWER ? TG_OK : status;
}

void tg_fingerprint(struct tg_span content, uint8_t *fingerprint, size_t size)
{
    uint8_t digest[TG_SHA256_SIZE];
    struct tg_reader in = tg_reader_of(TG_SPAN(digest));

    tg_sha256(&content, 1, digest);
    tg_get_bytes(&in, fingerprint, size);
}

enum tg_verdict tg_verdict_of_content(struct tg_span now, struct tg_span before,
                                      struct tg_span after)
{
    if (tg_span_equal(now, after))
        return TG_VERDICT_DONE;
    return tg_span_equal(now, before) ? TG_VERDICT_NOT_DONE : TG_VERDICT_UNKNOWN;
}
