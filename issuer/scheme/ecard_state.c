#include "issuer/scheme/ecard_state.h"

#include <string.h>

#include "core/hex.h"

static const char *const type_names[ECARD_SERVES_ALL + 1] = {
    [ECARD_SERVES_DEBIT] = "debit",
    [ECARD_SERVES_CREDIT] = "credit",
    [ECARD_SERVES_PRODUCT] = "product",
    [ECARD_SERVES_ALL] = "combo",
};

const char *ecard_type_name(uint8_t type)
{
    const char *name = type_names[type & ECARD_SERVES_ALL];

    return name ? name : "none";
}

uint8_t ecard_type_named(const char *name)
{
    for (size_t type = 0; type < TG_COUNT(type_names); type++)
        if (type_names[type] && strcmp(name, type_names[type]) == 0)
            return (uint8_t)type;
    return 0;
}

struct tg_command ecard_selection_of(struct tg_span name)
{
    return tg_command_of(NULL, TG_ISO_SELECT, TG_SELECT_BY_NAME, 0, name, TG_LE_ALL);
}

static enum tg_status fail_foreign(const struct tg_link *sam, struct tg_error *error)
{
    tg_fail(error, TG_ERR_INPUT, "%s is not an E-card SAM", sam->name);
    return tg_error_advise(error, "check the link and the scheme");
}

enum tg_status ecard_inspect(struct tg_link *sam, struct ecard_state *state, struct tg_error *error)
{
    struct tg_command command = ecard_selection_of(ecard_pse_name);
    struct tg_answer answer;
    enum tg_status status = tg_link_exchange(sam, &command, &answer, error);

    *state = (struct ecard_state){ 0 };
    if (status != TG_OK)
        return status;
    if (answer.sw != ECARD_SW_LOCKED_FOR_GOOD &&
        !ecard_parse_sam_info(tg_answer_data(&answer), &state->info))
        return fail_foreign(sam, error);

    command = ecard_selection_of(ecard_aid);
    status = tg_link_exchange(sam, &command, &answer, error);
    if (status != TG_OK)
        return status;
    state->locked = answer.sw == ECARD_SW_SELECTED_LOCKED;
    state->locked_for_good = answer.sw == ECARD_SW_LOCKED_FOR_GOOD;
    if (answer.sw != TG_SW_OK && !state->locked && !state->locked_for_good)
        return fail_foreign(sam, error);
    return TG_OK;
}

static enum tg_sam_stage stage_of(const struct ecard_state *state)
{
    if (state->locked_for_good)
        return TG_SAM_BLOCKED;
    if (state->locked)
        return TG_SAM_LOCKED;
    if (state->info.stage == ECARD_STAGE_ISSUING)
        return TG_SAM_HALF_ISSUED;
    return state->info.stage == ECARD_STAGE_BLANK ? TG_SAM_BLANK : TG_SAM_IN_USE;
}

enum tg_status ecard_describe_sam(const void *profile, struct tg_link *sam, struct tg_facts *facts,
                                  struct tg_error *error)
{
    struct ecard_state state;
    const struct ecard_sam_info *info = &state.info;
    char serial[TG_HEX_SIZE(ECARD_SERIAL_SIZE)];
    enum tg_status status = ecard_inspect(sam, &state, error);

    (void)profile;
    if (status != TG_OK)
        return status;
    struct tg_reader terminal = tg_reader_of(TG_SPAN(info->terminal));
    int64_t high = tg_get_u16(&terminal);

    tg_facts_sam(facts, ecard_type_name(info->type), stage_of(&state));
    if (state.locked_for_good)
        return TG_OK;
    tg_facts_text(facts, "serial", "%s",
                  tg_hex_format(TG_SPAN(info->serial), serial, sizeof serial));
    tg_facts_text(facts, "instruction_set", "%02X", info->instruction_set);
    if (info->stage == ECARD_STAGE_IN_USE)
        tg_facts_number(facts, "terminal", high << 32 | tg_get_u32(&terminal));
    return TG_OK;
}
