/* What a terminal asks of the NRG application of its SAM: the cipher of each frame, and seals. */
#include "core/scheme/nrg_profile.h"
#include "terminal/scheme/nrg_work.h"
#include "terminal/scheme/sam_cipurse.h"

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

    state->warn_at = profile->usage_warning;
    if (cipurse_relay_log_in_to(setup->link, login, setup->refusals, error) != TG_OK)
        return tg_error_locate(error, "the %s SAM", tg_role_name(setup->role));
    if (sam_cipurse_find_key(setup, &nrg_scheme, CIPURSE_SAM_OPERATIONAL_TOKENS,
                             tokens[setup->role], &token, error) != TG_OK ||
        sam_cipurse_find_key(setup, &nrg_scheme, CIPURSE_SAM_TRANSACTION, NRG_SEAL_KEY_ID, &seal,
                             error) != TG_OK)
        return error->status;
    return sam_cipurse_count_uses(setup, &seal, 1, state, error);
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

enum tg_reason nrg_reason_of(struct tg_tap *tap, enum tg_status status)
{
    const struct nrg_work *work = tap->work;

    if (status != TG_OK && work->cipher.failed) {
        tap->sam->state.ready = false;
        return TG_REASON_SAM_FAULT;
    }
    if (status == TG_ERR_CREDENTIAL)
        return TG_REASON_AUTHENTICATION;
    return tg_reason_of_card(status, TG_REASON_CARD_REFUSED);
}

enum tg_reason nrg_seal(struct tg_tap *tap, struct tg_entry *entry)
{
    enum tg_reason reason = sam_cipurse_seal(
        tap, NRG_SEAL_KEY_ID, tg_span_of(entry->evidence, entry->evidence_size), entry->receipt);

    if (reason != TG_REASON_NONE)
        return reason;
    entry->receipt_size = CIPURSE_SEAL_SIZE;
    tg_tap_count_use(tap);
    return TG_REASON_NONE;
}
