#include "terminal/scheme/sam_cipurse.h"

enum tg_status sam_cipurse_find_key(const struct tg_sam_setup *setup,
                                    const struct tg_scheme *scheme, uint8_t set, uint16_t id,
                                    struct cipurse_sam_key_info *info, struct tg_error *error)
{
    const char *role = tg_role_name(setup->role);
    struct tg_answer answer;
    uint8_t data[sizeof set + sizeof id];
    struct tg_writer out = TG_WRITER(data);

    tg_put_u8(&out, set);
    tg_put_u16(&out, id);
    struct tg_command get = tg_command_of(&cipurse_sam_dictionary, CIPURSE_SAM_GET_KEY_INFO, 0, 0,
                                          tg_written(&out), TG_LE_ALL);

    if (tg_link_exchange(setup->link, &get, &answer, error) != TG_OK)
        return tg_error_locate(error, "the %s SAM", role);
    if (cipurse_sam_succeeded(answer.sw) &&
        cipurse_sam_parse_key_info(tg_answer_data(&answer), info))
        return TG_OK;
    return tg_sam_mistaken(setup, scheme, error, "has no %s keys", role);
}

enum tg_status sam_cipurse_count_uses(const struct tg_sam_setup *setup,
                                      const struct cipurse_sam_key_info *info, int64_t cost,
                                      struct tg_sam_state *state, struct tg_error *error)
{
    if (info->attributes.counter_record != 0 &&
        (!state->counts_uses || info->counter / cost < state->uses_left)) {
        state->counts_uses = true;
        state->uses_left = info->counter / cost;
    }
    if (!state->counts_uses || state->uses_left > 0)
        return TG_OK;
    return tg_sam_unfit(setup, error, "has used up its keys", TG_SAM_REPLACE_ADVICE);
}

enum tg_reason sam_cipurse_seal(struct tg_tap *tap, uint16_t id, struct tg_span record,
                                uint8_t seal[CIPURSE_SEAL_SIZE])
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);
    struct tg_answer answer;

    tg_put_u16(&out, id);
    tg_put_u8(&out, CIPURSE_SAM_AES128);
    tg_put_span(&out, record);
    struct tg_command command = tg_command_of(&cipurse_sam_dictionary, CIPURSE_SAM_SYMCRYPTO,
                                              CIPURSE_SAM_SEAL, 0, tg_written(&out), TG_LE_ALL);

    /* The journal keeps both record and seal, and replay needs them. */
    command.secrecy = 0;
    enum tg_status status =
        cipurse_relay_call(tap->sam->link, &command, &answer, &tap->result->detail);

    if (status == TG_OK)
        status = tg_tap_take(tap, tap->sam->link, &command, &answer, seal, CIPURSE_SEAL_SIZE);
    return tg_reason_of_sam(tap, status);
}
