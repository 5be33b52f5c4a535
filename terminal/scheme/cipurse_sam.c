/* Readying a CIPURSE SAM, asking it, and having it seal a journal record. */
#include "terminal/scheme/cipurse_work.h"
#include "terminal/scheme/sam_cipurse.h"

enum cipurse_site_key cipurse_key_for(enum tg_role role)
{
    if (role == TG_ROLE_CREDIT)
        return CIPURSE_SITE_CREDIT;
    return role == TG_ROLE_PRODUCT ? CIPURSE_SITE_ADMIN : CIPURSE_SITE_DEBIT;
}

enum tg_status cipurse_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                                 struct tg_error *error)
{
    const struct cipurse_profile *profile = setup->profile;
    struct cipurse_sam_key_info key = { 0 }, seal = { 0 };

    state->warn_at = profile->usage_warning;
    if (cipurse_relay_log_in(setup->link, profile, setup->refusals, error) != TG_OK)
        return tg_error_locate(error, "the %s SAM", tg_role_name(setup->role));
    if (sam_cipurse_find_key(setup, &cipurse_scheme, CIPURSE_SAM_OPERATIONAL,
                             (uint16_t)cipurse_key_for(setup->role), &key, error) != TG_OK)
        return error->status;
    if (profile->read_session_key && !(key.attributes.use & CIPURSE_SAM_KEY_SESSION_READABLE)) {
        tg_sam_mistaken(setup, &cipurse_scheme, error, "does not give out session keys");
        return tg_error_advise(error, "set read_session_key = no in the [cipurse] section of "
                                      "terminal.ini, or issue a SAM while it is yes");
    }
    if (sam_cipurse_find_key(setup, &cipurse_scheme, CIPURSE_SAM_TRANSACTION, CIPURSE_SITE_SEAL,
                             &seal, error) != TG_OK ||
        sam_cipurse_count_uses(setup, &key, 1, state, error) != TG_OK)
        return error->status;
    return sam_cipurse_count_uses(setup, &seal, CIPURSE_SEALS_IN_TRANSACTION, state, error);
}

enum tg_reason cipurse_ask_sam(struct tg_tap *tap, const struct tg_command *command, void *out,
                               size_t size)
{
    struct tg_answer answer;
    enum tg_status status =
        cipurse_relay_call(tap->sam->link, command, &answer, &tap->result->detail);

    if (answer.sw == TG_SW_MAC_WRONG || answer.sw == CIPURSE_SAM_SW_NOT_AUTHENTIC)
        return TG_REASON_AUTHENTICATION;
    if (status == TG_OK)
        status = tg_tap_take(tap, tap->sam->link, command, &answer, out, size);
    tg_wipe(answer.data, answer.size);
    return tg_reason_of_sam(tap, status);
}

enum tg_reason cipurse_seal(struct tg_tap *tap, enum cipurse_stage stage,
                            const struct cipurse_evidence *evidence, const struct tg_entry *entry,
                            uint8_t seal[CIPURSE_SEAL_SIZE])
{
    uint8_t record[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(record);

    cipurse_put_sealed(&out, stage, evidence,
                       (struct cipurse_setting){ entry->stop, entry->route, entry->currency });
    return sam_cipurse_seal(tap, CIPURSE_SITE_SEAL, tg_written(&out), seal);
}

enum tg_reason cipurse_seal_as_done(struct tg_tap *tap, const struct cipurse_evidence *evidence,
                                    struct tg_entry *entry)
{
    enum tg_reason reason = cipurse_seal(tap, CIPURSE_STAGE_DONE, evidence, entry, entry->receipt);

    entry->receipt_size = reason == TG_REASON_NONE ? CIPURSE_SEAL_SIZE : 0;
    return reason;
}
