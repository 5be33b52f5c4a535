/* Readying a CIPURSE SAM, asking it, and having it seal a journal record. */
#include "terminal/scheme/cipurse_work.h"

enum cipurse_site_key cipurse_key_for(enum tg_role role)
{
    if (role == TG_ROLE_CREDIT)
        return CIPURSE_SITE_CREDIT;
    return role == TG_ROLE_PRODUCT ? CIPURSE_SITE_ADMIN : CIPURSE_SITE_DEBIT;
}

/* Lowers `uses_left` to the transactions that the key has in it, if it takes `cost` for each. */
static enum tg_status check_key(const struct tg_sam_setup *setup, uint8_t set, uint16_t id,
                                int64_t cost, struct tg_sam_state *state, struct tg_error *error)
{
    const struct cipurse_profile *profile = setup->profile;
    const char *role = tg_role_name(setup->role);
    struct cipurse_sam_key_info info;
    struct tg_answer answer;
    uint8_t data[3];
    struct tg_writer out = TG_WRITER(data);

    tg_put_u8(&out, set);
    tg_put_u16(&out, id);
    struct tg_command get = tg_command_of(&cipurse_sam_dictionary, CIPURSE_SAM_GET_KEY_INFO, 0, 0,
                                          tg_written(&out), TG_LE_ALL);

    if (tg_link_exchange(setup->link, &get, &answer, error) != TG_OK)
        return error->status;
    if (!cipurse_sam_succeeded(answer.sw) ||
        !cipurse_sam_parse_key_info(tg_answer_data(&answer), &info)) {
        tg_fail(error, TG_ERR_INPUT, "%s has no %s keys", setup->link->name, role);
        return tg_error_advise(error, "check %s_sam in the [cipurse] section of terminal.ini",
                               role);
    }
    if (set == CIPURSE_SAM_OPERATIONAL && profile->read_session_key &&
        !(info.attributes.use & CIPURSE_SAM_KEY_SESSION_READABLE)) {
        tg_fail(error, TG_ERR_INPUT, "%s does not give out session keys", setup->link->name);
        return tg_error_advise(error, "set read_session_key = no in the [cipurse] section of "
                                      "terminal.ini, or issue a SAM while it is yes");
    }
    if (info.attributes.counter_record != 0 &&
        (!state->counts_uses || info.counter / cost < state->uses_left)) {
        state->counts_uses = true;
        state->uses_left = info.counter / cost;
    }
    return TG_OK;
}

static enum tg_status check_keys(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                                 struct tg_error *error)
{
    if (check_key(setup, CIPURSE_SAM_OPERATIONAL, (uint16_t)cipurse_key_for(setup->role), 1, state,
                  error) != TG_OK ||
        check_key(setup, CIPURSE_SAM_TRANSACTION, CIPURSE_SITE_SEAL, CIPURSE_SEALS_IN_TRANSACTION,
                  state, error) != TG_OK)
        return error->status;
    if (!state->counts_uses || state->uses_left > 0)
        return TG_OK;
    tg_fail(error, TG_ERR_DEVICE, "%s has used up its keys", setup->link->name);
    return tg_error_advise(error, "issue another with `tapgate sam issue`");
}

enum tg_status cipurse_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                                 struct tg_error *error)
{
    const struct cipurse_profile *profile = setup->profile;

    state->warn_at = profile->usage_warning;
    if (cipurse_relay_log_in(setup->link, profile, setup->refusals, error) != TG_OK ||
        check_keys(setup, state, error) != TG_OK)
        return tg_error_locate(error, "the %s SAM", tg_role_name(setup->role));
    return TG_OK;
}

enum tg_reason cipurse_ask_sam(struct tg_tap *tap, const struct tg_command *command, void *out,
                               size_t size)
{
    struct tg_error *detail = &tap->result->detail;
    struct tg_answer answer;
    enum tg_status status = cipurse_relay_call(tap->sam->link, command, &answer, detail);
    struct tg_reader in = tg_reader_of(tg_answer_data(&answer));

    if (answer.sw == TG_SW_MAC_WRONG || answer.sw == CIPURSE_SAM_SW_NOT_AUTHENTIC)
        return TG_REASON_AUTHENTICATION;
    if (size > 0)
        tg_get_bytes(&in, out, size);
    if (status == TG_OK && !tg_reader_done(&in))
        status = tg_fail(detail, TG_ERR_ANSWER, "%s answered %s with %zu bytes, not %zu",
                         tap->sam->link->name, command->name, answer.size, size);
    tg_wipe(answer.data, answer.size);
    if (status == TG_OK)
        return TG_REASON_NONE;
    tap->sam->state.ready = false;
    return TG_REASON_SAM_FAULT;
}

enum tg_reason cipurse_seal(struct tg_tap *tap, enum cipurse_stage stage,
                            const struct cipurse_evidence *evidence, const struct tg_entry *entry,
                            uint8_t seal[CIPURSE_SEAL_SIZE])
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    tg_put_u16(&out, CIPURSE_SITE_SEAL);
    tg_put_u8(&out, CIPURSE_SAM_AES128);
    cipurse_put_sealed(&out, stage, evidence,
                       (struct cipurse_setting){ entry->stop, entry->route, entry->currency });
    struct tg_command command = tg_command_of(&cipurse_sam_dictionary, CIPURSE_SAM_SYMCRYPTO,
                                              CIPURSE_SAM_SEAL, 0, tg_written(&out), TG_LE_ALL);

    /* The journal keeps both record and seal, and replay needs them. */
    command.secrecy = 0;
    return cipurse_ask_sam(tap, &command, seal, CIPURSE_SEAL_SIZE);
}
