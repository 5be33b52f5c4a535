#include "issuer/scheme/cipurse_sam_session.h"

#include <string.h>

#include "core/scheme/cipurse_relay.h"
#include "issuer/scheme/cipurse_export.h"

enum {
    KEY_NUMBER = 1,
};

/*
 * Both ways enciphered. A MACed answer would now and then begin with the block that ended its
 * command, and that command would then be refused with 6600 however often it was sent.
 */
static uint8_t smi_of(bool has_le)
{
    return cipurse_smi(CIPURSE_SM_ENC, CIPURSE_SM_ENC, has_le);
}

static struct tg_command command_of(uint16_t code, uint8_t p1, uint8_t p2, struct tg_span data,
                                    size_t le)
{
    const struct tg_dictionary *dictionary = tg_instruction_find(&cipurse_sam_dictionary, code)
                                                 ? &cipurse_sam_dictionary
                                                 : &cipurse_card_dictionary;

    return tg_command_of(dictionary, code, p1, p2, data, le);
}

static void expect_success(struct cipurse_sam_session *session, const struct tg_command *command)
{
    uint16_t sw = session->run.answer.sw;

    if (tg_run_ok(&session->run) && !cipurse_sam_succeeded(sw))
        session->run.status = tg_link_refused(session->link, command, sw, session->run.error);
}

static void fail_unverified(struct cipurse_sam_session *session, const char *name)
{
    if (!tg_run_ok(&session->run))
        return;
    tg_fail(session->run.error, TG_ERR_ANSWER, "the answer of %s to %s does not verify",
            session->link->name, name);
    session->run.status =
        tg_error_advise(session->run.error, "check the reader, and issue the SAM again");
}

/* The data of its answer, which lasts until the next command. */
static struct tg_span ask_loader(struct cipurse_sam_session *session, struct tg_command command)
{
    tg_run_send(&session->run, cipurse_relay_call, session->loader, command);
    tg_wipe(&command, sizeof command);
    return tg_answer_data(&session->run.answer);
}

/* Whether the load SAM accepts what `command` shows it. */
static bool show_loader(struct cipurse_sam_session *session, struct tg_command command)
{
    return cipurse_sam_succeeded(tg_run_try(&session->run, session->loader, command));
}

static bool unwrap(struct cipurse_sam_session *session, uint8_t smi)
{
    struct tg_answer *answer = &session->run.answer;

    if (!session->loader)
        return cipurse_unwrap_answer(&session->channel, smi, answer, answer) == TG_SW_OK;
    struct tg_command verify = cipurse_relay_verify(answer);

    tg_command_set_le(&verify, TG_LE_ALL);
    if (!show_loader(session, verify))
        return false;
    struct tg_answer verdict = *answer;

    return tg_answer_parse(tg_answer_data(&verdict), answer);
}

static void send_frame(struct cipurse_sam_session *session, uint8_t smi, struct tg_command frame)
{
    tg_run_try(&session->run, session->link, frame);
    if (session->run.answer.size == 0)
        expect_success(session, &frame);
    if (tg_run_ok(&session->run) && !unwrap(session, smi))
        fail_unverified(session, frame.name);
}

static void send_secured(struct cipurse_sam_session *session, const struct tg_command *command)
{
    struct tg_command frame = { .name = command->name };
    struct tg_apdu apdu;
    uint8_t smi = smi_of(tg_apdu_parse(tg_command_bytes(command), &apdu) && apdu.le != TG_LE_NONE);

    if (session->loader) {
        struct tg_command request = cipurse_relay_generate(command, smi);

        frame = cipurse_frame(command, smi, ask_loader(session, request));
        tg_wipe(&request, sizeof request);
    } else {
        cipurse_wrap_command(&session->channel, smi, command, &frame);
    }
    send_frame(session, smi, frame);
}

void cipurse_session_call(struct cipurse_sam_session *session, struct tg_command command)
{
    if (session->secured)
        send_secured(session, &command);
    else
        tg_run_try(&session->run, session->link, command);
    expect_success(session, &command);
    tg_wipe(&command, sizeof command);
}

void cipurse_session_send(struct cipurse_sam_session *session, uint16_t code, uint8_t p1,
                          uint8_t p2, struct tg_span data)
{
    cipurse_session_call(session, command_of(code, p1, p2, data, TG_LE_NONE));
}

void cipurse_session_select_ef(struct cipurse_sam_session *session, uint16_t fid)
{
    uint8_t id[sizeof fid];

    TG_STORE(id, fid);
    cipurse_session_send(session, CIPURSE_SELECT, TG_SELECT_BY_ID, CIPURSE_SELECT_SILENTLY,
                         TG_SPAN(id));
}

static bool look_for(struct cipurse_sam_session *session, uint8_t p1, struct tg_span name)
{
    struct tg_command command =
        command_of(CIPURSE_SELECT, p1, CIPURSE_SELECT_SILENTLY, name, TG_LE_NONE);

    session->secured = false;
    return tg_run_try(&session->run, session->link, command) == TG_SW_OK;
}

bool cipurse_session_finds(struct cipurse_sam_session *session, uint16_t fid)
{
    uint8_t id[sizeof fid];

    TG_STORE(id, fid);
    return look_for(session, TG_SELECT_BY_ID, TG_SPAN(id));
}

bool cipurse_session_enter(struct cipurse_sam_session *session, struct tg_span name)
{
    return name.size > 0 ? look_for(session, TG_SELECT_BY_NAME, name)
                         : cipurse_session_finds(session, CIPURSE_FID_MF);
}

static struct cipurse_key derive(const struct cipurse_sam_session *session,
                                 struct cipurse_key_source source)
{
    uint8_t value[CIPURSE_KEY_SIZE];

    memcpy(value, source.value.data, sizeof value);
    if (source.mode == CIPURSE_SAM_DIVERSIFIED)
        cipurse_diversify(value, session->chip_id, value);
    struct cipurse_key key = cipurse_key_of(value);

    tg_wipe(value, sizeof value);
    return key;
}

static struct tg_answer answer_by_loader(struct cipurse_sam_session *session,
                                         struct cipurse_key_source key, struct tg_span challenge)
{
    struct tg_span data =
        key.mode == CIPURSE_SAM_DIVERSIFIED ? TG_SPAN(session->chip_id) : TG_NO_BYTES;

    ask_loader(session, cipurse_relay_authenticate(key.id, KEY_NUMBER, challenge, data));
    return session->run.answer;
}

static struct tg_answer answer_by_host(const struct cipurse_sam_session *session,
                                       struct cipurse_key_source source, const uint8_t *challenge,
                                       struct cipurse_handshake *handshake)
{
    struct tg_answer answer = { .size = CIPURSE_AUTHENTICATION_SIZE };
    struct cipurse_key key = derive(session, source);
    uint8_t random[CIPURSE_CHALLENGE_SIZE];

    tg_random_fill(session->run.site->random, random, sizeof random);
    cipurse_authenticate_start(handshake, key.value, challenge, random, answer.data);
    tg_wipe(&key, sizeof key);
    return answer;
}

void cipurse_session_authenticate(struct cipurse_sam_session *session,
                                  struct cipurse_key_source key)
{
    struct tg_attempt attempt = { session->link, TG_SPAN(session->chip_id), key.name, key.value };
    uint8_t challenge[CIPURSE_CHALLENGE_SIZE];
    struct cipurse_handshake handshake = { 0 };

    tg_run_check_attempt(&session->run, &attempt);
    tg_run_fetch(&session->run, session->link, cipurse_relay_get_challenge(), challenge,
                 sizeof challenge);
    if (!tg_run_ok(&session->run))
        return;
    struct tg_answer ours = session->loader ? answer_by_loader(session, key, TG_SPAN(challenge))
                                            : answer_by_host(session, key, challenge, &handshake);

    session->secured = false;
    cipurse_session_call(session, cipurse_relay_mutual(KEY_NUMBER, tg_answer_data(&ours)));
    if (session->run.answer.sw == CIPURSE_SW_BAD_CRYPTOGRAM)
        tg_run_add_refusal(&session->run, &attempt);
    session->secured =
        session->loader ? show_loader(session, cipurse_relay_check_proof(&session->run.answer))
                        : cipurse_authenticate_finish(
                              &handshake, tg_answer_data(&session->run.answer), &session->channel);
    if (!session->secured)
        fail_unverified(session, "MUTUAL_AUTHENTICATE");
}

static struct cipurse_export export_of(const struct cipurse_sam_session *session,
                                       struct cipurse_key_source key)
{
    return (struct cipurse_export){ TG_SPAN(session->chip_id), key.id, key.mode };
}

static void deliver_by_loader(struct cipurse_sam_session *session, struct cipurse_delivery delivery)
{
    struct tg_span cryptogram = ask_loader(session, delivery.request);

    send_frame(session, delivery.smi, cipurse_frame(&delivery.target, delivery.smi, cryptogram));
    expect_success(session, &delivery.target);
}

static void deliver_by_host(struct cipurse_sam_session *session, uint16_t code, uint8_t p2,
                            struct tg_writer *data)
{
    cipurse_session_send(session, code, 0, p2, tg_written(data));
    tg_wipe(data->data, data->size);
}

void cipurse_session_update_key(struct cipurse_sam_session *session, struct cipurse_key_source key)
{
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    if (session->loader) {
        deliver_by_loader(session, cipurse_export_to_key(export_of(session, key), KEY_NUMBER));
        return;
    }
    struct cipurse_key clear = derive(session, key);

    cipurse_put_key_update(&out, &clear);
    tg_wipe(&clear, sizeof clear);
    deliver_by_host(session, CIPURSE_UPDATE_KEY, KEY_NUMBER, &out);
}

void cipurse_session_create_adf(struct cipurse_sam_session *session, struct cipurse_adf adf,
                                struct cipurse_key_source key)
{
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    if (session->loader) {
        adf.keys[0].security = CIPURSE_KEY_CHANGEABLE;
        deliver_by_loader(session, cipurse_export_to_adf(export_of(session, key), &adf));
    } else {
        adf.keys[0] = derive(session, key);
        cipurse_put_adf(&out, &adf);
        tg_wipe(&adf, sizeof adf);
        deliver_by_host(session, CIPURSE_CREATE_FILE, 0, &out);
    }
    session->secured = false;
}

void cipurse_session_load_key(struct cipurse_sam_session *session, uint8_t set, uint16_t id,
                              struct cipurse_key_source key)
{
    uint8_t algorithm =
        set >= CIPURSE_SAM_OPERATIONAL_TOKENS ? CIPURSE_SAM_TOKEN : CIPURSE_SAM_AES128;
    const uint8_t place[] = { set, (uint8_t)(id >> 8), (uint8_t)id };
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    if (session->loader) {
        deliver_by_loader(
            session, cipurse_export_to_sam(export_of(session, key), algorithm, TG_SPAN(place)));
        return;
    }
    struct cipurse_key clear = derive(session, key);

    tg_put_span(&out, TG_SPAN(place));
    tg_put_u8(&out, algorithm);
    tg_put_span(&out, TG_SPAN(clear.value));
    tg_put_span(&out, TG_SPAN(clear.kvv));
    tg_wipe(&clear, sizeof clear);
    deliver_by_host(session, CIPURSE_SAM_LOAD_KEY, 0, &out);
}

enum tg_status cipurse_session_end(struct cipurse_sam_session *session)
{
    enum tg_status status = session->run.status;

    tg_wipe(session, sizeof *session);
    return status;
}
