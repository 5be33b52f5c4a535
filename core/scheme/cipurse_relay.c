#include "core/scheme/cipurse_relay.h"

enum tg_status cipurse_relay_call(struct tg_link *sam, const struct tg_command *command,
                                  struct tg_answer *answer, struct tg_error *error)
{
    enum tg_status status = tg_link_exchange(sam, command, answer, error);

    if (status != TG_OK || cipurse_sam_succeeded(answer->sw))
        return status;
    return tg_link_refused(sam, command, answer->sw, error);
}

static struct tg_command to_sam(uint16_t code, uint8_t p1, uint8_t p2, struct tg_span data,
                                size_t le)
{
    return tg_command_of(&cipurse_sam_dictionary, code, p1, p2, data, le);
}

static enum tg_status show_password(struct tg_link *sam, struct cipurse_login login,
                                    const struct tg_refusals *refusals, struct tg_error *error)
{
    struct tg_attempt attempt = { .link = sam, .what = "password", .secret = login.password };
    struct tg_answer answer;

    if (tg_refusals_check(refusals, &attempt, error) != TG_OK)
        return error->status;
    struct tg_command verify =
        to_sam(CIPURSE_SAM_VERIFY_PASSWORD, 0, 0, login.password, TG_LE_NONE);
    enum tg_status status = tg_link_call(sam, &verify, &answer, error);

    tg_wipe(&verify, sizeof verify);
    if (answer.sw == TG_SW_BLOCKED) {
        error->status = TG_ERR_CREDENTIAL;
        return tg_error_advise(error, "the issuer can unblock it with `tapgate sam unblock`");
    }
    if (!tg_sw_counts_tries(answer.sw))
        return status;
    tg_refusals_add(refusals, &attempt, answer.sw, error);
    return tg_error_advise(error,
                           "not retrying; check the password in the [%s] section of "
                           "terminal.ini",
                           login.section);
}

/* A blank SAM has another password, and must not lose a try to ours. */
static enum tg_status check_issued(struct tg_link *sam, struct tg_error *error)
{
    uint8_t fid[2], file[CIPURSE_SAM_INFO_SIZE];
    struct cipurse_sam_info info;
    struct tg_answer answer;

    TG_STORE(fid, CIPURSE_SAM_FID_INFO);
    struct tg_command select =
        to_sam(CIPURSE_SELECT, TG_SELECT_BY_ID, CIPURSE_SELECT_SILENTLY, TG_SPAN(fid), TG_LE_NONE);
    struct tg_command read = to_sam(CIPURSE_READ_BINARY, 0, 0, TG_NO_BYTES, sizeof file);

    if (tg_link_call(sam, &select, &answer, error) != TG_OK ||
        tg_link_fetch(sam, &read, file, sizeof file, error) != TG_OK)
        return error->status;
    if (cipurse_sam_parse_info(TG_SPAN(file), &info) && info.use != CIPURSE_SAM_USE_GENERAL)
        return TG_OK;
    tg_fail(error, TG_ERR_DEVICE, "%s has not been issued", sam->name);
    return tg_error_advise(error, "issue it with `tapgate sam issue`");
}

enum tg_status cipurse_relay_log_in_to(struct tg_link *sam, struct cipurse_login login,
                                       const struct tg_refusals *refusals, struct tg_error *error)
{
    struct tg_command select =
        to_sam(CIPURSE_SELECT, TG_SELECT_BY_NAME, 0, cipurse_sam_aid(login.application), TG_LE_ALL);
    struct tg_answer answer;

    if (login.password.size == 0) {
        tg_fail(error, TG_ERR_INPUT, "the CIPURSE SAMs need their password");
        return tg_error_advise(error, "set password in the [%s] section of terminal.ini",
                               login.section);
    }
    if (tg_link_exchange(sam, &select, &answer, error) != TG_OK)
        return error->status;
    if (answer.sw != TG_SW_OK) {
        tg_fail(error, TG_ERR_INPUT, "%s is not a CIPURSE SAM for %s cards", sam->name,
                login.section);
        return tg_error_advise(error, "check its link in the [%s] section of terminal.ini",
                               login.section);
    }
    if (check_issued(sam, error) != TG_OK)
        return error->status;
    return show_password(sam, login, refusals, error);
}

enum tg_status cipurse_relay_log_in(struct tg_link *sam, const struct cipurse_profile *profile,
                                    const struct tg_refusals *refusals, struct tg_error *error)
{
    struct cipurse_login login = { CIPURSE_SAM_TYPE_CIPURSE, cipurse_scheme.name,
                                   tg_blob_bytes(&profile->password) };

    return cipurse_relay_log_in_to(sam, login, refusals, error);
}

struct tg_command cipurse_relay_get_challenge(void)
{
    return tg_command_of(&cipurse_card_dictionary, CIPURSE_GET_CHALLENGE, 0, 0, TG_NO_BYTES,
                         CIPURSE_CHALLENGE_SIZE);
}

struct tg_command cipurse_relay_mutual(uint8_t card_key, struct tg_span authentication)
{
    return tg_command_of(&cipurse_card_dictionary, CIPURSE_MUTUAL_AUTHENTICATE, 0, card_key,
                         authentication, CIPURSE_PROOF_SIZE);
}

struct tg_command cipurse_relay_perform(void)
{
    return tg_command_of(&cipurse_card_dictionary, CIPURSE_PERFORM_TRANSACTION, 0, 0, TG_NO_BYTES,
                         TG_LE_NONE);
}

struct tg_command cipurse_relay_authenticate(enum cipurse_site_key key, uint8_t card_key,
                                             struct tg_span challenge, struct tg_span chip_id)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    tg_put_u8(&out, chip_id.size > 0 ? CIPURSE_SAM_DIVERSIFIED : CIPURSE_SAM_MASTER);
    tg_put_u16(&out, (uint16_t)key);
    tg_put_fill(&out, CIPURSE_SAM_NOT_NESTED, 2);
    tg_put_u8(&out, card_key);
    tg_put_span(&out, challenge);
    tg_put_u16(&out, TG_SW_OK);
    tg_put_span(&out, chip_id);
    return to_sam(CIPURSE_SAM_AUTHENTICATE_SAM, 0, 0, tg_written(&out), TG_LE_ALL);
}

static struct tg_command pass_on(uint16_t code, uint8_t p1, const struct tg_answer *answer)
{
    uint8_t data[TG_ANSWER_MAX + sizeof answer->sw];
    struct tg_writer out = TG_WRITER(data);

    tg_put_answer(&out, answer);
    return to_sam(code, p1, 0, tg_written(&out), TG_LE_NONE);
}

struct tg_command cipurse_relay_check_proof(const struct tg_answer *proof)
{
    return pass_on(CIPURSE_SAM_AUTHENTICATE_CBP, 0, proof);
}

struct tg_command cipurse_relay_generate(const struct tg_command *command, uint8_t smi)
{
    struct tg_command generate =
        to_sam(CIPURSE_SAM_GENERATE_SM, 0, smi, tg_command_bytes(command), TG_LE_ALL);

    generate.secrecy = command->secrecy & TG_SECRET_COMMAND;
    return generate;
}

struct tg_command cipurse_relay_verify(const struct tg_answer *answer)
{
    return pass_on(CIPURSE_SAM_VERIFY_SM, CIPURSE_SAM_VERIFY_SM_P1, answer);
}

uint8_t cipurse_relay_smi(const struct tg_command *command, enum cipurse_mode mode)
{
    struct tg_apdu apdu;
    bool has_le = tg_apdu_parse(tg_command_bytes(command), &apdu) && apdu.le != TG_LE_NONE;

    return cipurse_smi(mode, CIPURSE_SM_MAC, has_le);
}
