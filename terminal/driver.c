#include "terminal/driver.h"

enum tg_role tg_role_for(enum tg_kind kind)
{
    if (kind == TG_KIND_CREDIT)
        return TG_ROLE_CREDIT;
    return kind == TG_KIND_UPDATE ? TG_ROLE_PRODUCT : TG_ROLE_DEBIT;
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

static enum tg_reason reason_of_sam(struct tg_tap *tap, enum tg_status status)
{
    if (status == TG_OK)
        return TG_REASON_NONE;
    tap->sam->state.ready = false;
    return TG_REASON_SAM_FAULT;
}

enum tg_reason tg_tap_ask_sam(struct tg_tap *tap, const struct tg_command *command,
                              struct tg_answer *answer)
{
    return reason_of_sam(tap, tg_link_call(tap->sam->link, command, answer, &tap->result->detail));
}

enum tg_reason tg_tap_fetch_from_sam(struct tg_tap *tap, const struct tg_command *command,
                                     void *out, size_t size)
{
    return reason_of_sam(tap,
                         tg_link_fetch(tap->sam->link, command, out, size, &tap->result->detail));
}
