/* Readying an E-card SAM, and its commands that more than one operation sends. */
#include "terminal/scheme/pboc_work.h"
#include "terminal/scheme/sam_ecard.h"

enum tg_status pboc_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                              struct tg_error *error)
{
    const struct pboc_profile *profile = setup->profile;
    struct tg_writer facts = TG_WRITER(state->facts);
    struct ecard_sam_info info = { 0 };

    if (setup->role == TG_ROLE_CREDIT && profile->card_pin[0] == '\0') {
        tg_fail(error, TG_ERR_INPUT, "a PBOC card takes a top-up only after its PIN");
        return tg_error_advise(error, "set card_pin in the [pboc] section of terminal.ini");
    }
    if (sam_ecard_ready(setup, &pboc_scheme, 0, &info, error) != TG_OK)
        return error->status;
    tg_put_span(&facts, TG_SPAN(info.terminal));
    state->facts_size = facts.size;
    return TG_OK;
}

void pboc_sam_terminal(const struct tg_tap *tap, uint8_t terminal[PBOC_TERMINAL_SIZE])
{
    const struct tg_sam_state *state = &tap->sam->state;
    struct tg_reader facts = tg_reader_of(tg_span_of(state->facts, state->facts_size));

    tg_get_bytes(&facts, terminal, PBOC_TERMINAL_SIZE);
}

struct tg_command pboc_sam_command(uint16_t code, struct tg_span data, size_t le)
{
    return tg_command_of(&ecard_sam_dictionary, code, 0, 0, data, le);
}

enum tg_reason pboc_sam_fetch(struct tg_tap *tap, const struct tg_command *command, void *out,
                              size_t size)
{
    struct tg_answer answer = { 0 };
    enum tg_reason reason = tg_tap_ask_sam(tap, command, &answer);

    if (answer.sw == ECARD_SW_NO_KEY || answer.sw == TG_SW_MAC_WRONG)
        return TG_REASON_AUTHENTICATION;
    if (reason != TG_REASON_NONE)
        return reason;
    return tg_reason_of_sam(tap, tg_tap_take(tap, tap->sam->link, command, &answer, out, size));
}

enum tg_reason pboc_sam_check_mac2(struct tg_tap *tap, uint16_t code, struct tg_span data)
{
    struct tg_command check = pboc_sam_command(code, data, TG_LE_NONE);
    struct tg_answer answer = { 0 };
    enum tg_reason reason = tg_tap_ask_sam(tap, &check, &answer);

    if (reason == TG_REASON_NONE)
        tap->result->entry.strikes = 0;
    if (!tg_sw_counts_tries(answer.sw))
        return reason;
    tap->result->entry.strikes++;
    if (answer.sw == TG_SW_TRIES_LEFT)
        tg_error_advise(&tap->result->detail, "the SAM is now locked; " ECARD_UNBLOCK_ADVICE,
                        pboc_scheme.name, tg_role_name(tap->sam->role));
    return TG_REASON_AUTHENTICATION;
}

enum tg_reason pboc_sam_derive(struct tg_tap *tap, uint8_t usage)
{
    const struct pboc_work *work = tap->work;
    struct tg_command init =
        tg_command_of(&ecard_sam_dictionary, ECARD_SAM_INIT_FOR_DES, usage, ECARD_KEY_VERSION,
                      TG_SPAN(work->evidence.factors), TG_LE_NONE);
    struct tg_answer answer;

    return tg_tap_ask_sam(tap, &init, &answer);
}

enum tg_reason pboc_sam_mac(struct tg_tap *tap, uint8_t usage, struct tg_span challenge,
                            struct tg_span message, uint8_t mac[PBOC_MAC_SIZE])
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    ecard_put_mac_input(&out, challenge, message);
    struct tg_command compute =
        tg_command_of(&ecard_sam_dictionary, ECARD_SAM_DES_CRYPT, ECARD_DES_WHOLE_MAC, 0,
                      tg_written(&out), PBOC_MAC_SIZE);
    enum tg_reason reason = pboc_sam_derive(tap, usage);

    /* A MAC is no key, and replay needs it. */
    compute.secrecy = 0;
    return reason == TG_REASON_NONE ? tg_tap_fetch_from_sam(tap, &compute, mac, PBOC_MAC_SIZE)
                                    : reason;
}
