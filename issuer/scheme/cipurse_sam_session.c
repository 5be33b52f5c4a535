#include "issuer/scheme/cipurse_sam_session.h"

#include <string.h>

#include "core/scheme/cipurse_relay.h"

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

static bool going(const struct cipurse_sam_session *session)
{
    return session->status == TG_OK;
}

static void exchange(struct cipurse_sam_session *session, struct tg_link *link,
                     const struct tg_command *command, struct tg_answer *answer)
{
    if (going(session))
        session->status = tg_link_exchange(link, command, answer, session->error);
}

static void expect_success(struct cipurse_sam_session *session, const struct tg_link *link,
                           const char *name, uint16_t sw)
{
    char text[TG_SW_TEXT_SIZE];

    if (going(session) && !cipurse_sam_succeeded(sw))
        session->status = tg_fail(session->error, TG_ERR_REFUSED, "%s refused %s: %s", link->name,
                                  name, tg_sw_describe(sw, text));
}

static void fail_unverified(struct cipurse_sam_session *session, const char *name)
{
    if (!going(session))
        return;
    tg_fail(session->error, TG_ERR_ANSWER, "the answer of %s to %s does not verify",
            session->link->name, name);
    session->status = tg_error_advise(session->error, "check the reader, and issue the SAM again");
}

static struct tg_answer ask_loader(struct cipurse_sam_session *session, struct tg_command command)
{
    struct tg_answer answer = { 0 };

    exchange(session, session->loader, &command, &answer);
    expect_success(session, session->loader, command.name, answer.sw);
    tg_wipe(&command, sizeof command);
    return answer;
}

/* Whether the load SAM accepts what `command` shows it. */
static bool show_loader(struct cipurse_sam_session *session, struct tg_command command,
                        struct tg_answer *verdict)
{
    exchange(session, session->loader, &command, verdict);
    return going(session) && cipurse_sam_succeeded(verdict->sw);
}

static bool unwrap(struct cipurse_sam_session *session, uint8_t smi)
{
    struct tg_answer *answer = &session->answer;
    struct tg_answer verdict;

    if (!session->loader)
        return cipurse_unwrap_answer(&session->channel, smi, answer, answer) == TG_SW_OK;
    struct tg_command verify = cipurse_relay_verify(answer);

    tg_command_set_le(&verify, TG_LE_ALL);
    return show_loader(session, verify, &verdict) &&
           tg_answer_parse(tg_answer_data(&verdict), answer);
}

static void send_frame(struct cipurse_sam_session *session, uint8_t smi, struct tg_command frame)
{
    const struct tg_answer *answer = &session->answer;

    exchange(session, session->link, &frame, &session->answer);
    if (answer->size == 0)
        expect_success(session, session->link, frame.name, answer->sw);
    if (going(session) && !unwrap(session, smi))
        fail_unverified(session, frame.name);
}

static void send_secured(struct cipurse_sam_session *session, const struct tg_command *command)
{
    struct tg_command frame = { .name = command->name };
    struct tg_apdu apdu;
    uint8_t smi = smi_of(tg_apdu_parse(tg_command_bytes(command), &apdu) && apdu.le != TG_LE_NONE);

    if (session->loader) {
        struct tg_command request = cipurse_relay_generate(command, smi);

        request.secrecy = command->secrecy;
        struct tg_answer elements = ask_loader(session, request);

        frame = cipurse_frame(command, smi, tg_answer_data(&elements));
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
        exchange(session, session->link, &command, &session->answer);
    expect_success(session, session->link, command.name, session->answer.sw);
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
    exchange(session, session->link, &command, &session->answer);
    return going(session) && session->answer.sw == TG_SW_OK;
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

    return ask_loader(session, cipurse_relay_authenticate(key.id, KEY_NUMBER, challenge, data));
}

static struct tg_answer answer_by_host(const struct cipurse_sam_session *session,
                                       struct cipurse_key_source source, const uint8_t *challenge,
                                       struct cipurse_handshake *handshake)
{
    struct tg_answer answer = { .size = CIPURSE_AUTHENTICATION_SIZE };
    struct cipurse_key key = derive(session, source);
    uint8_t random[CIPURSE_CHALLENGE_SIZE];

    tg_random_fill(session->site->random, random, sizeof random);
    cipurse_authenticate_start(handshake, key.value, challenge, random, answer.data);
    tg_wipe(&key, sizeof key);
    return answer;
}

void cipurse_session_authenticate(struct cipurse_sam_session *session,
                                  struct cipurse_key_source key)
{
    const struct tg_refusals *refusals = session->site->refusals;
    struct tg_attempt attempt = { session->link, TG_SPAN(session->chip_id), key.name, key.value };
    uint8_t challenge[CIPURSE_CHALLENGE_SIZE];
    struct tg_command command = cipurse_relay_get_challenge();
    struct cipurse_handshake handshake = { 0 };

    if (going(session))
        session->status = tg_refusals_check(refusals, &attempt, session->error);
    if (going(session))
        session->status =
            tg_link_fetch(session->link, &command, challenge, sizeof challenge, session->error);
    if (!going(session))
        return;
    struct tg_answer ours = session->loader ? answer_by_loader(session, key, TG_SPAN(challenge))
                                            : answer_by_host(session, key, challenge, &handshake);

    session->secured = false;
    cipurse_session_call(session, cipurse_relay_mutual(KEY_NUMBER, tg_answer_data(&ours)));
    if (session->status == TG_ERR_REFUSED && session->answer.sw == CIPURSE_SW_BAD_CRYPTOGRAM)
        session->status = tg_refusals_add(refusals, &attempt, session->answer.sw, session->error);
    session->secured =
        session->loader ? show_loader(session, cipurse_relay_check_proof(&session->answer), &ours)
                        : cipurse_authenticate_finish(&handshake, tg_answer_data(&session->answer),
                                                      &session->channel);
    if (!session->secured)
        fail_unverified(session, "MUTUAL_AUTHENTICATE");
}

/* Has the load SAM encipher `target` with a key in it. `details` follow the target's header. */
static void convey(struct cipurse_sam_session *session, uint8_t form, struct tg_command target,
                   struct tg_span details)
{
    uint8_t smi = smi_of(false);
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    if (form == CIPURSE_SAM_FOR_CREATE_FILE)
        tg_put_u8(&out, CIPURSE_SAM_CREATE_VERSION);
    tg_put_span(&out, tg_command_bytes(&target));
    tg_put_u8(&out, 0);
    tg_put_span(&out, details);
    struct tg_answer cryptogram = ask_loader(
        session, command_of(CIPURSE_SAM_DIVERSIFY, form, smi, tg_written(&out), TG_LE_ALL));

    send_frame(session, smi, cipurse_frame(&target, smi, tg_answer_data(&cryptogram)));
    expect_success(session, session->link, target.name, session->answer.sw);
}

/* `data` is the command's own if the host has the key, and otherwise the load SAM's details. */
static void deliver(struct cipurse_sam_session *session, uint8_t form, uint16_t code, uint8_t p2,
                    struct tg_writer *data)
{
    if (session->loader)
        convey(session, form, command_of(code, 0, p2, TG_NO_BYTES, TG_LE_NONE), tg_written(data));
    else
        cipurse_session_send(session, code, 0, p2, tg_written(data));
    tg_wipe(data->data, data->size);
}

/* The last byte is a key's info in CREATE_FILE, and has no known meaning elsewhere. */
static void put_source(struct tg_writer *out, const struct cipurse_sam_session *session,
                       struct cipurse_key_source key, struct tg_span destination)
{
    tg_put_span(out, TG_SPAN(session->chip_id));
    tg_put_u16(out, key.id);
    tg_put_span(out, destination);
    tg_put_u8(out, key.mode);
    tg_put_u8(out, 0);
}

void cipurse_session_update_key(struct cipurse_sam_session *session, struct cipurse_key_source key)
{
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    if (session->loader) {
        tg_put_u8(&out, 0);
        tg_put_u8(&out, CIPURSE_KEY_SIZE);
        tg_put_u8(&out, CIPURSE_SAM_AES128);
        put_source(&out, session, key, TG_NO_BYTES);
    } else if (going(session)) {
        struct cipurse_key clear = derive(session, key);

        cipurse_put_key_update(&out, &clear);
        tg_wipe(&clear, sizeof clear);
    }
    deliver(session, CIPURSE_SAM_FOR_UPDATE_KEY, CIPURSE_UPDATE_KEY, KEY_NUMBER, &out);
}

void cipurse_session_create_adf(struct cipurse_sam_session *session, struct cipurse_adf adf,
                                struct cipurse_key_source key)
{
    uint8_t bytes[TG_DATA_MAX], fcp_bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes), fcp = TG_WRITER(fcp_bytes);

    if (session->loader) {
        adf.keys[0].security = CIPURSE_KEY_CHANGEABLE;
        cipurse_put_adf_head(&out, &adf);
        cipurse_put_fcp(&fcp, &adf);
        tg_put_u8(&out, CIPURSE_SAM_TAG_CREATE);
        tg_put_u8(&out, (uint8_t)fcp.size);
        tg_put_span(&out, tg_written(&fcp));
        put_source(&out, session, key, TG_NO_BYTES);
    } else if (going(session)) {
        adf.keys[0] = derive(session, key);
        cipurse_put_adf(&out, &adf);
        tg_wipe(&adf, sizeof adf);
    }
    deliver(session, CIPURSE_SAM_FOR_CREATE_FILE, CIPURSE_CREATE_FILE, 0, &out);
    session->secured = false;
}

void cipurse_session_load_key(struct cipurse_sam_session *session, uint8_t set, uint16_t id,
                              struct cipurse_key_source key)
{
    uint8_t algorithm =
        set >= CIPURSE_SAM_OPERATIONAL_TOKENS ? CIPURSE_SAM_TOKEN : CIPURSE_SAM_AES128;
    const uint8_t destination[] = { set, (uint8_t)(id >> 8), (uint8_t)id };
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    if (session->loader) {
        tg_put_u8(&out, algorithm);
        put_source(&out, session, key, TG_SPAN(destination));
    } else if (going(session)) {
        struct cipurse_key clear = derive(session, key);

        tg_put_span(&out, TG_SPAN(destination));
        tg_put_u8(&out, algorithm);
        tg_put_span(&out, TG_SPAN(clear.value));
        tg_put_span(&out, TG_SPAN(clear.kvv));
        tg_wipe(&clear, sizeof clear);
    }
    deliver(session, CIPURSE_SAM_FOR_LOAD_KEY, CIPURSE_SAM_LOAD_KEY, 0, &out);
}

enum tg_status cipurse_session_end(struct cipurse_sam_session *session)
{
    enum tg_status status = session->status;

    tg_wipe(session, sizeof *session);
    return status;
}
