/*
 * The secure channel to the card. The SAM makes and checks each MAC; or with read_session_key the
 * terminal does, in secret steps, so that replay needs only their results and never the key.
 */
#include "terminal/scheme/cipurse_work.h"

static struct cipurse_line *line_of(const struct tg_tap *tap)
{
    return &((struct cipurse_work *)tap->work)->line;
}

static bool holds_key(const struct tg_tap *tap)
{
    return ((const struct cipurse_profile *)tap->scheme->profile)->read_session_key != 0;
}

enum tg_reason cipurse_malformed(struct tg_tap *tap, const char *what)
{
    line_of(tap)->open = false;
    return tg_tap_malformed(tap, what);
}

enum tg_reason cipurse_refused(struct tg_tap *tap)
{
    const struct cipurse_line *line = line_of(tap);

    tg_link_refused(tap->ports->card, &line->command, line->answer.sw, &tap->result->detail);
    return line->answer.sw == CIPURSE_SW_BAD_CRYPTOGRAM ? TG_REASON_AUTHENTICATION
                                                        : TG_REASON_CARD_REFUSED;
}

/* The secret steps */

static enum tg_reason take_key(struct tg_tap *tap, const struct tg_refusals *refusals,
                               struct tg_writer *known)
{
    uint8_t key[CIPURSE_KEY_SIZE] = { 0 };
    struct tg_command read = tg_command_of(&cipurse_sam_dictionary, CIPURSE_SAM_READ_SESSION_KEY, 0,
                                           0, TG_NO_BYTES, sizeof key);
    enum tg_reason reason = cipurse_ask_sam(tap, &read, key, sizeof key);

    (void)refusals;
    (void)known;
    if (reason == TG_REASON_NONE)
        cipurse_channel_open(&line_of(tap)->own, key);
    tg_wipe(key, sizeof key);
    return reason;
}

static enum tg_reason make_mac(struct tg_tap *tap, const struct tg_refusals *refusals,
                               struct tg_writer *known)
{
    struct cipurse_line *line = line_of(tap);
    uint8_t smi = cipurse_relay_smi(&line->command, CIPURSE_SM_MAC);
    struct tg_apdu apdu;

    (void)refusals;
    if (tg_apdu_parse(tg_command_bytes(&line->command), &apdu) &&
        cipurse_command_elements(&line->own, smi, &apdu, known) == TG_SW_OK)
        return TG_REASON_NONE;
    return tg_tap_fail(tap, TG_REASON_UNSUPPORTED, "%s cannot be secured", line->command.name);
}

static enum tg_reason check_mac(struct tg_tap *tap, const struct tg_refusals *refusals,
                                struct tg_writer *known)
{
    struct cipurse_line *line = line_of(tap);
    uint8_t smi = cipurse_relay_smi(&line->command, CIPURSE_SM_MAC);
    struct tg_answer clear;

    (void)refusals;
    (void)known;
    if (cipurse_unwrap_answer(&line->own, smi, &line->answer, &clear) == TG_SW_OK)
        return TG_REASON_NONE;
    return tg_tap_fail(tap, TG_REASON_AUTHENTICATION, "%s answered %s with a wrong MAC",
                       tap->ports->card->name, line->command.name);
}

/* Opening */

static enum tg_reason authenticate_terminal(struct tg_tap *tap, struct tg_answer *proof)
{
    struct cipurse_work *work = tap->work;
    enum cipurse_site_key key = cipurse_key_for(tap->sam->role);
    struct tg_command get = cipurse_relay_get_challenge();
    uint8_t challenge[CIPURSE_CHALLENGE_SIZE], authentication[CIPURSE_AUTHENTICATION_SIZE];
    struct tg_reader in = tg_reader_of(TG_SPAN(authentication));
    enum tg_reason reason =
        tg_tap_fetch_from_card(tap, &get, challenge, sizeof challenge, TG_REASON_CARD_REFUSED);

    if (reason != TG_REASON_NONE)
        return reason;
    struct tg_command start = cipurse_relay_authenticate(key, (uint8_t)key, TG_SPAN(challenge),
                                                         TG_SPAN(work->evidence.chip_id));

    reason = cipurse_ask_sam(tap, &start, authentication, sizeof authentication);
    if (reason != TG_REASON_NONE)
        return reason;
    tg_tap_count_use(tap);
    tg_get_span(&in, CIPURSE_BLOCK);
    tg_get_bytes(&in, work->line.nonce, sizeof work->line.nonce);
    struct tg_command mutual = cipurse_relay_mutual((uint8_t)key, TG_SPAN(authentication));

    *proof = (struct tg_answer){ .size = CIPURSE_PROOF_SIZE, .sw = TG_SW_OK };
    return tg_tap_fetch_from_card(tap, &mutual, proof->data, proof->size, TG_REASON_AUTHENTICATION);
}

enum tg_reason cipurse_open_line(struct tg_tap *tap)
{
    struct cipurse_line *line = line_of(tap);
    struct tg_answer proof;
    enum tg_reason reason = authenticate_terminal(tap, &proof);

    if (reason == TG_REASON_NONE) {
        struct tg_command check = cipurse_relay_check_proof(&proof);

        reason = cipurse_ask_sam(tap, &check, NULL, 0);
    }
    if (reason == TG_REASON_NONE && holds_key(tap))
        reason = tg_tap_secretly(tap, take_key, NULL, 0);
    line->open = reason == TG_REASON_NONE;
    return reason;
}

/* An exchange. The line counts as closed from the wrapping until the answer has verified. */

enum tg_reason cipurse_wrap(struct tg_tap *tap, const struct tg_command *command)
{
    struct cipurse_line *line = line_of(tap);
    uint8_t smi = cipurse_relay_smi(command, CIPURSE_SM_MAC);
    struct tg_command generate = cipurse_relay_generate(command, smi);
    uint8_t mac[CIPURSE_MAC_SIZE] = { 0 };

    if (!line->open)
        return TG_REASON_AUTHENTICATION;
    line->open = false;
    line->command = *command;
    enum tg_reason reason = holds_key(tap) ? tg_tap_secretly(tap, make_mac, mac, sizeof mac)
                                           : cipurse_ask_sam(tap, &generate, mac, sizeof mac);

    line->frame = cipurse_frame(command, smi, TG_SPAN(mac));
    return reason;
}

enum tg_reason cipurse_send(struct tg_tap *tap)
{
    struct cipurse_line *line = line_of(tap);
    struct tg_answer *answer = &line->answer;
    enum tg_status status =
        tg_link_exchange(tap->ports->card, &line->frame, answer, &tap->result->detail);

    if (status != TG_OK)
        return tg_reason_of_card(status, TG_REASON_CARD_REFUSED);
    if (answer->size > CIPURSE_LOG_RECORD_SIZE + CIPURSE_MAC_SIZE)
        return cipurse_malformed(tap, "answer");
    if (answer->size >= CIPURSE_MAC_SIZE)
        return TG_REASON_NONE;
    if (answer->sw != TG_SW_OK)
        return cipurse_refused(tap);
    return tg_tap_fail(tap, TG_REASON_AUTHENTICATION, "%s answered %s without a MAC",
                       tap->ports->card->name, line->command.name);
}

enum tg_reason cipurse_verify(struct tg_tap *tap, void *out, size_t size)
{
    struct cipurse_line *line = line_of(tap);
    struct tg_command verify = cipurse_relay_verify(&line->answer);
    enum tg_reason reason = holds_key(tap) ? tg_tap_secretly(tap, check_mac, NULL, 0)
                                           : cipurse_ask_sam(tap, &verify, NULL, 0);

    if (reason != TG_REASON_NONE)
        return reason;
    line->open = true;
    if (line->answer.sw != TG_SW_OK)
        return cipurse_refused(tap);
    if (line->answer.size != size + CIPURSE_MAC_SIZE)
        return cipurse_malformed(tap, "answer");
    struct tg_writer copy = tg_writer_of(out, size);

    tg_put_bytes(&copy, line->answer.data, size);
    return TG_REASON_NONE;
}

enum tg_reason cipurse_exchange(struct tg_tap *tap, const struct tg_command *command, void *out,
                                size_t size)
{
    enum tg_reason reason = cipurse_wrap(tap, command);

    if (reason == TG_REASON_NONE)
        reason = cipurse_send(tap);
    return reason == TG_REASON_NONE ? cipurse_verify(tap, out, size) : reason;
}
