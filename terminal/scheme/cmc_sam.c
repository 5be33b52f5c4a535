/* Readying a CMC SAM, and its commands that more than one operation sends. */
#include <string.h>

#include "core/scheme/cmc_admin.h"
#include "terminal/scheme/cmc_work.h"

static bool serves(uint8_t type, enum tg_role role)
{
    static const uint8_t type_for[TG_ROLES] = {
        [TG_ROLE_DEBIT] = CMC_SAM_DEBIT,
        [TG_ROLE_CREDIT] = CMC_SAM_CREDIT,
        [TG_ROLE_PRODUCT] = CMC_SAM_PRODUCT,
    };

    return type == CMC_SAM_COMBO || type == type_for[role];
}

static enum tg_status identify(const struct tg_sam_setup *setup, struct cmc_sam_info *info,
                               struct tg_error *error)
{
    struct tg_command get =
        tg_command_of(&cmc_sam_dictionary, CMC_SAM_GET_CARD_INFO, 0, 0, TG_NO_BYTES, TG_LE_ALL);
    struct tg_answer answer;

    if (tg_link_exchange(setup->link, &get, &answer, error) != TG_OK)
        return error->status;
    if (answer.sw == TG_SW_BLOCKED)
        return tg_sam_unfit(
            setup, error, "is blocked",
            "its usage counter has run out, or it was blocked on purpose; " TG_SAM_REPLACE_ADVICE);
    if (answer.sw == TG_SW_CONDITIONS)
        return tg_sam_unissued(setup, error);
    if (answer.sw != TG_SW_OK || !cmc_parse_sam_info(tg_answer_data(&answer), info))
        return tg_sam_mistaken(setup, &cmc_scheme, error, "is not a CMC SAM");
    if (!serves(info->type, setup->role))
        return tg_sam_mistaken(setup, &cmc_scheme, error, "is a %s SAM",
                               cmc_sam_type_name(info->type));
    return TG_OK;
}

static enum tg_status verify_pin(const struct tg_sam_setup *setup, struct tg_span pin,
                                 struct tg_error *error)
{
    struct tg_attempt attempt = { .link = setup->link, .what = "PIN", .secret = pin };
    uint8_t block[CMC_PIN_BLOCK_SIZE];
    struct tg_answer answer;
    enum tg_status status = tg_refusals_check(setup->refusals, &attempt, error);

    if (status != TG_OK)
        return status;
    cmc_pin_block(pin, block);
    struct tg_command verify = tg_command_of(&cmc_sam_dictionary, CMC_SAM_VERIFY_PIN, 0,
                                             CMC_PIN_TERMINAL, TG_SPAN(block), TG_LE_NONE);

    status = tg_link_call(setup->link, &verify, &answer, error);
    tg_wipe(block, sizeof block);
    tg_wipe(&verify, sizeof verify);
    if (status != TG_ERR_REFUSED)
        return status;
    if (answer.sw == TG_SW_BLOCKED) {
        error->status = TG_ERR_CREDENTIAL;
        return tg_error_advise(error, "the issuer can unblock it with `tapgate sam unblock`");
    }
    if (!tg_sw_counts_tries(answer.sw))
        return status;
    tg_refusals_add(setup->refusals, &attempt, answer.sw, error);
    return tg_error_advise(error, "not retrying; check the PIN in the [cmc] section of "
                                  "terminal.ini");
}

/* Checks its type first, since a SAM counts the wrong use of a key against that key. */
enum tg_status cmc_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                             struct tg_error *error)
{
    const struct cmc_profile *profile = setup->profile;
    struct cmc_sam_info info = { 0 };

    if (profile->pin[0] == '\0') {
        tg_fail(error, TG_ERR_INPUT, "the CMC SAMs need their PIN");
        return tg_error_advise(error, "set pin in the [cmc] section of terminal.ini");
    }
    enum tg_status status = identify(setup, &info, error);

    if (status != TG_OK)
        return status;
    state->counts_uses = info.uses_left != CMC_UNSET;
    state->uses_left = info.uses_left;
    state->warn_at = profile->usage_warning;
    if (verify_pin(setup, tg_span_of_text(profile->pin), error) != TG_OK)
        return tg_error_locate(error, "the %s SAM", tg_role_name(setup->role));
    return TG_OK;
}

/* A SAM's facts are the challenge that it has out, for as long as no card has seen it. */
enum tg_status cmc_prime_sam(struct tg_link *sam, struct tg_sam_state *state,
                             struct tg_error *error)
{
    struct tg_command get = cmc_get_challenge();

    if (state->facts_size == 0 &&
        tg_link_fetch(sam, &get, state->facts, CMC_RANDOM_SIZE, error) != TG_OK)
        return error->status;
    state->facts_size = CMC_RANDOM_SIZE;
    return TG_OK;
}

enum tg_reason cmc_sam_challenge(struct tg_tap *tap)
{
    struct cmc_work *work = tap->work;
    struct tg_sam_state *state = &tap->sam->state;
    struct tg_command get = cmc_get_challenge();

    if (state->facts_size != CMC_RANDOM_SIZE)
        return tg_tap_fetch_from_sam(tap, &get, work->nonces.terminal, CMC_RANDOM_SIZE);
    memcpy(work->nonces.terminal, state->facts, CMC_RANDOM_SIZE);
    state->facts_size = 0;
    return TG_REASON_NONE;
}

struct cmc_key_ref cmc_key_for(const struct tg_tap *tap, enum cmc_key_use use)
{
    const struct cmc_profile *profile = tap->scheme->profile;

    return cmc_key_ref_of(use, profile->generation);
}

struct tg_command cmc_sam_command(uint16_t code, uint8_t p1, uint8_t p2, struct tg_span data,
                                  size_t le)
{
    return tg_command_of(&cmc_sam_dictionary, code, p1, p2, data, le);
}

enum tg_reason cmc_take_order(struct tg_tap *tap, const struct tg_answer *computed,
                              uint16_t instruction)
{
    struct cmc_work *work = tap->work;
    struct tg_apdu apdu;

    work->order = tg_command_of_bytes(&cmc_card_dictionary, tg_answer_data(computed));
    if (tg_apdu_parse(tg_answer_data(computed), &apdu) && tg_apdu_code(&apdu) == instruction &&
        apdu.data.size > 0 && tg_command_set_le(&work->order, work->receipt_size))
        return TG_REASON_NONE;
    tg_fail(&tap->result->detail, TG_ERR_ANSWER, "%s made a malformed command for the card",
            tap->sam->link->name);
    return tg_reason_of_sam(tap, TG_ERR_ANSWER);
}

enum tg_reason cmc_sam_verify(struct tg_tap *tap, const struct tg_command *command)
{
    struct tg_answer answer;
    enum tg_reason reason = tg_tap_ask_sam(tap, command, &answer);

    return answer.sw == TG_SW_SECURITY ? TG_REASON_AUTHENTICATION : reason;
}
