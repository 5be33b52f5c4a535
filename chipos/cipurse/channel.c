/* Mutual authentication, and secure messaging around every command. */
#include "chipos/cipurse/internal.h"
#include "core/crypto.h"

enum {
    CLA_PROPRIETARY = 0x80,
};

void cipurse_os_end_channel(struct cipurse_os *os)
{
    cipurse_os_discard(os);
    cipurse_channel_close(&os->session->channel);
    os->session->levels = 0;
    os->session->challenged = false;
    os->channel_replaced = true;
}

uint16_t cipurse_run_get_challenge(const struct cipurse_call *call)
{
    struct cipurse_os *os = call->os;
    struct cipurse_session *session = os->session;

    if (call->apdu->le < CIPURSE_CHALLENGE_SIZE)
        return TG_SW_WRONG_LENGTH;
    tg_random_fill(os->chip->random, session->challenge, sizeof session->challenge);
    session->challenged = true;
    session->challenge_mode = os->command_mode;
    tg_put_span(call->out, TG_SPAN(session->challenge));
    return TG_SW_OK;
}

static uint16_t check_authentication(const struct cipurse_call *call, const struct cipurse_key *key)
{
    if (call->apdu->p1 != 0)
        return CIPURSE_SW_WRONG_P1P2;
    if (call->apdu->data.size != CIPURSE_AUTHENTICATION_SIZE)
        return TG_SW_WRONG_LENGTH;
    if (!key)
        return CIPURSE_SW_NO_KEY;
    if (key->security & CIPURSE_KEY_INVALID)
        return CIPURSE_SW_KEY_INVALID;
    return call->os->session->challenged ? TG_SW_OK : CIPURSE_SW_NO_CHALLENGE;
}

uint16_t cipurse_run_authenticate(const struct cipurse_call *call)
{
    struct cipurse_os *os = call->os;
    struct cipurse_session *session = os->session;
    uint8_t number = call->apdu->p2;
    const struct cipurse_key *key = cipurse_os_key(os, number);
    uint16_t sw = check_authentication(call, key);
    uint8_t proof[CIPURSE_PROOF_SIZE];

    if (sw != TG_SW_OK)
        return sw;
    if (os->command_mode == CIPURSE_SM_PLAIN || session->challenge_mode == CIPURSE_SM_PLAIN)
        cipurse_os_end_channel(os);
    if (!cipurse_authenticate_accept(key->value, session->challenge, call->apdu->data, proof,
                                     &session->channel)) {
        cipurse_os_end_channel(os);
        return CIPURSE_SW_BAD_CRYPTOGRAM;
    }
    os->channel_replaced = true;
    session->levels |= (uint8_t)(1U << (number - 1));
    tg_put_span(call->out, TG_SPAN(proof));
    if (os->product->authenticated)
        os->product->authenticated(os, number);
    return TG_SW_OK;
}

/* A challenge serves only the command that follows it. */
static uint16_t run(struct cipurse_os *os, const struct tg_apdu *apdu, struct tg_writer *out)
{
    uint16_t code = tg_apdu_code(apdu);

    if (code != CIPURSE_MUTUAL_AUTHENTICATE)
        os->session->challenged = false;
    uint16_t sw = cipurse_os_dispatch(os, apdu, out);

    if (code != CIPURSE_GET_CHALLENGE)
        os->session->challenged = false;
    if (!out->spoiled)
        return sw;
    *out = tg_writer_of(out->data, out->capacity);
    return TG_SW_WRONG_LENGTH;
}

/* A frame whose SMI was changed to SM_PLAIN has its MAC taken for data, and too weak a mode. */
static bool looks_downgraded(uint8_t smi, uint16_t sw)
{
    return cipurse_command_mode(smi) == CIPURSE_SM_PLAIN &&
           (sw == TG_SW_WRONG_LENGTH || sw == TG_SW_SECURITY);
}

/* The answer leaves in the channel that the command came in, even if that has just ended. */
static uint16_t run_secured(struct cipurse_os *os, const struct tg_apdu *apdu, uint8_t smi,
                            struct tg_writer *out)
{
    struct cipurse_channel channel = os->session->channel;
    uint8_t bytes[TG_ANSWER_MAX];
    struct tg_writer data = tg_writer_of(bytes, cipurse_answer_room(smi));

    os->command_mode = (uint8_t)cipurse_command_mode(smi);
    os->answer_mode = (uint8_t)cipurse_answer_mode(smi);
    uint16_t sw = run(os, apdu, &data);
    uint16_t wrapped = cipurse_wrap_answer(&channel, smi, tg_written(&data), sw, out);

    if (wrapped != TG_SW_OK) {
        cipurse_os_end_channel(os);
        *out = tg_writer_of(out->data, out->capacity);
        sw = wrapped;
    } else if (looks_downgraded(smi, sw)) {
        cipurse_os_end_channel(os);
    } else if (!os->channel_replaced) {
        os->session->channel = channel;
    }
    cipurse_channel_close(&channel);
    tg_wipe(bytes, sizeof bytes);
    return sw;
}

static uint16_t take_frame(struct cipurse_os *os, const struct tg_apdu *frame,
                           struct tg_writer *out)
{
    uint8_t buffer[TG_DATA_MAX];
    struct tg_apdu apdu;
    uint8_t smi = 0;
    uint16_t sw = os->session->levels == 0
                      ? CIPURSE_SW_BAD_CRYPTOGRAM
                      : cipurse_unwrap_command(&os->session->channel, frame, &smi, &apdu, buffer);

    if (sw == TG_SW_OK)
        sw = run_secured(os, &apdu, smi, out);
    else
        cipurse_os_end_channel(os);
    tg_wipe(buffer, sizeof buffer);
    return sw;
}

struct cipurse_os cipurse_os_of(const struct cipurse_product *product, struct tg_chip_context *chip)
{
    return (struct cipurse_os){ .chip = chip, .product = product, .session = chip->session };
}

void cipurse_os_garbled(const struct cipurse_product *product, struct tg_chip_context *chip)
{
    struct cipurse_os os = cipurse_os_of(product, chip);

    cipurse_os_end_channel(&os);
}

uint16_t cipurse_os_process(const struct cipurse_product *product, struct tg_chip_context *chip,
                            const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct cipurse_os os = cipurse_os_of(product, chip);

    if ((apdu->cla & ~CLA_PROPRIETARY) == CIPURSE_CLA_SECURED)
        return take_frame(&os, apdu, out);
    if (os.session->levels != 0)
        cipurse_os_end_channel(&os);
    return run(&os, apdu, out);
}
