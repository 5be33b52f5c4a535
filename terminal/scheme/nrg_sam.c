#include "terminal/scheme/nrg_sam.h"

#include "core/scheme/cipurse_relay.h"
#include "core/scheme/cipurse_seal.h"
#include "core/scheme/nrg_profile.h"

static enum tg_status find_key(const struct tg_sam_setup *setup, uint8_t set, uint16_t id,
                               struct cipurse_sam_key_info *info, struct tg_error *error)
{
    const char *role = tg_role_name(setup->role);
    struct tg_answer answer;
    uint8_t data[3];
    struct tg_writer out = TG_WRITER(data);

    tg_put_u8(&out, set);
    tg_put_u16(&out, id);
    struct tg_command get = tg_command_of(&cipurse_sam_dictionary, CIPURSE_SAM_GET_KEY_INFO, 0, 0,
                                          tg_written(&out), TG_LE_ALL);

    if (tg_link_exchange(setup->link, &get, &answer, error) != TG_OK)
        return error->status;
    if (cipurse_sam_succeeded(answer.sw) &&
        cipurse_sam_parse_key_info(tg_answer_data(&answer), info))
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "%s has no %s keys", setup->link->name, role);
    return tg_error_advise(error, "check %s_sam in the [nrg] section of terminal.ini", role);
}

enum tg_status nrg_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                             struct tg_error *error)
{
    static const uint16_t tokens[TG_ROLES] = {
        [TG_ROLE_DEBIT] = NRG_KEY_DEBIT,
        [TG_ROLE_CREDIT] = NRG_KEY_CREDIT,
        [TG_ROLE_PRODUCT] = NRG_KEY_PRODUCT,
    };
    const struct nrg_profile *profile = setup->profile;
    struct cipurse_login login = { CIPURSE_SAM_TYPE_NRG, nrg_scheme.name,
                                   tg_blob_bytes(&profile->password) };
    struct cipurse_sam_key_info token, seal = { 0 };

    if (cipurse_relay_log_in_to(setup->link, login, setup->refusals, error) != TG_OK ||
        find_key(setup, CIPURSE_SAM_OPERATIONAL_TOKENS, tokens[setup->role], &token, error) !=
            TG_OK ||
        find_key(setup, CIPURSE_SAM_TRANSACTION, NRG_SEAL_KEY_ID, &seal, error) != TG_OK)
        return tg_error_locate(error, "the %s SAM", tg_role_name(setup->role));
    state->counts_uses = seal.attributes.counter_record != 0;
    state->uses_left = seal.counter;
    state->warn_at = profile->usage_warning;
    if (!state->counts_uses || state->uses_left > 0)
        return TG_OK;
    tg_fail(error, TG_ERR_DEVICE, "the %s SAM (%s) has used up its keys", tg_role_name(setup->role),
            setup->link->name);
    return tg_error_advise(error, "issue another with `tapgate sam issue`");
}

static struct tg_command command_for(const struct nrg_channel *channel, enum nrg_sam_code code,
                                     struct tg_span frame)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    if (code != NRG_SAM_ANSWER)
        return tg_command_of(&cipurse_sam_dictionary, (uint16_t)code, 0, 0, frame,
                             code == NRG_SAM_CHECK ? TG_LE_NONE : TG_LE_ALL);
    tg_put_u16(&out, (uint16_t)channel->key);
    tg_put_u8(&out, CIPURSE_SAM_DIVERSIFIED);
    tg_put_bytes(&out, nrg_target_cipher_uid(&channel->target), NRG_UID_SIZE);
    tg_put_span(&out, frame);
    nrg_put_diversifier(&out, &channel->target, channel->sector);
    return tg_command_of(&cipurse_sam_dictionary, (uint16_t)code,
                         channel->is_open ? NRG_SAM_NESTED : 0, 0, tg_written(&out), TG_LE_ALL);
}

static enum tg_status ask_sam(struct nrg_channel *channel, enum nrg_sam_code code,
                              struct tg_span frame, struct tg_answer *result,
                              struct tg_error *error)
{
    struct nrg_sam_cipher *cipher = channel->owner;
    struct tg_command command = command_for(channel, code, frame);
    enum tg_status status = cipurse_relay_call(cipher->sam, &command, result, error);

    if (result->sw == CIPURSE_SAM_SW_NOT_AUTHENTIC)
        return tg_fail(error, TG_ERR_CREDENTIAL, "the card is not authentic");
    if (code != NRG_SAM_ENCRYPT &&
        (result->sw == TG_SW_WRONG_DATA || result->sw == TG_SW_WRONG_LENGTH))
        return tg_fail(error, TG_ERR_ANSWER, "%s sent a malformed frame", channel->card->name);
    if (status == TG_OK && code != NRG_SAM_CHECK &&
        (result->size == 0 || result->size > NRG_FRAME_WIRE_MAX))
        status = tg_fail(error, TG_ERR_ANSWER, "%s made a malformed frame", cipher->sam->name);
    cipher->failed = status != TG_OK;
    return status;
}

void nrg_cipher_by_sam(struct nrg_channel *channel, struct nrg_sam_cipher *cipher)
{
    cipher->failed = false;
    channel->cipher = ask_sam;
    channel->owner = cipher;
    channel->is_open = false;
}

enum tg_reason nrg_seal(struct tg_tap *tap, struct tg_entry *entry)
{
    struct tg_error *detail = &tap->result->detail;
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);
    struct tg_writer receipt = TG_WRITER(entry->receipt);
    struct tg_answer answer;

    tg_put_u16(&out, NRG_SEAL_KEY_ID);
    tg_put_u8(&out, CIPURSE_SAM_AES128);
    tg_put_bytes(&out, entry->evidence, entry->evidence_size);
    struct tg_command seal = tg_command_of(&cipurse_sam_dictionary, CIPURSE_SAM_SYMCRYPTO,
                                           CIPURSE_SAM_SEAL, 0, tg_written(&out), TG_LE_ALL);

    /* The journal keeps both evidence and seal, and replay needs them. */
    seal.secrecy = 0;
    enum tg_status status = cipurse_relay_call(tap->sam->link, &seal, &answer, detail);

    if (status == TG_OK && answer.size != CIPURSE_SEAL_SIZE)
        status = tg_fail(detail, TG_ERR_ANSWER, "%s made a malformed seal", tap->sam->link->name);
    if (status != TG_OK) {
        tap->sam->state.ready = false;
        return TG_REASON_SAM_FAULT;
    }
    tg_put_span(&receipt, tg_answer_data(&answer));
    entry->receipt_size = receipt.size;
    tg_tap_count_use(tap);
    return TG_REASON_NONE;
}
