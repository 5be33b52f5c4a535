#include "terminal/scheme/ecard_ready.h"

static enum tg_status select_name(struct tg_link *sam, struct tg_span name,
                                  struct tg_answer *answer, struct tg_error *error)
{
    struct tg_command select =
        tg_command_of(&ecard_sam_dictionary, TG_ISO_SELECT, TG_SELECT_BY_NAME, 0, name, TG_LE_ALL);

    return tg_link_exchange(sam, &select, answer, error);
}

static enum tg_status identify(const struct tg_sam_setup *setup, const char *scheme, uint8_t family,
                               struct ecard_sam_info *info, struct tg_error *error)
{
    static const uint8_t bit_for[TG_ROLES] = {
        [TG_ROLE_DEBIT] = ECARD_SERVES_DEBIT,
        [TG_ROLE_CREDIT] = ECARD_SERVES_CREDIT,
        [TG_ROLE_PRODUCT] = ECARD_SERVES_PRODUCT,
    };
    const char *role = tg_role_name(setup->role);
    const char *name = setup->link->name;
    struct tg_answer answer;

    if (select_name(setup->link, ecard_pse_name, &answer, error) != TG_OK)
        return error->status;
    if (answer.sw != TG_SW_OK || !ecard_parse_sam_info(tg_answer_data(&answer), info)) {
        tg_fail(error, TG_ERR_INPUT, "the %s SAM (%s) is not an E-card SAM", role, name);
    } else if (info->stage != ECARD_STAGE_IN_USE) {
        tg_fail(error, TG_ERR_DEVICE, "the %s SAM (%s) has not been issued", role, name);
        return tg_error_advise(error, "issue it with `tapgate sam issue`");
    } else if ((info->type & ~ECARD_SERVES_ALL) != family) {
        tg_fail(error, TG_ERR_INPUT, "the %s SAM (%s) has no keys of %s", role, name, scheme);
    } else if (!(info->type & bit_for[setup->role])) {
        tg_fail(error, TG_ERR_INPUT, "the %s SAM (%s) has no %s keys", role, name, role);
    } else {
        return TG_OK;
    }
    return tg_error_advise(error, "check %s_sam in the [%s] section of terminal.ini", role, scheme);
}

static enum tg_status open_application(const struct tg_sam_setup *setup, const char *scheme,
                                       struct tg_error *error)
{
    const char *role = tg_role_name(setup->role);
    const char *name = setup->link->name;
    char text[TG_SW_TEXT_SIZE];
    struct tg_answer answer;

    if (select_name(setup->link, ecard_aid, &answer, error) != TG_OK)
        return error->status;
    switch (answer.sw) {
    case TG_SW_OK:
        return TG_OK;
    case ECARD_SW_SELECTED_LOCKED:
        tg_fail(error, TG_ERR_DEVICE, "the %s SAM (%s) is locked: too many wrong MAC2s from cards",
                role, name);
        return tg_error_advise(error, ECARD_UNBLOCK_ADVICE, scheme, role);
    case ECARD_SW_LOCKED_FOR_GOOD:
        tg_fail(error, TG_ERR_DEVICE, "the %s SAM (%s) is locked for good", role, name);
        return tg_error_advise(error, "issue another with `tapgate sam issue`");
    default:
        tg_fail(error, TG_ERR_DEVICE, "the %s SAM (%s) refused its application: %s", role, name,
                tg_sw_describe(answer.sw, text));
        return tg_error_advise(error, "check it with `tapgate sam info`");
    }
}

enum tg_status ecard_ready(const struct tg_sam_setup *setup, const struct tg_scheme *scheme,
                           uint8_t family, struct ecard_sam_info *info, struct tg_error *error)
{
    if (identify(setup, scheme->name, family, info, error) != TG_OK)
        return error->status;
    return open_application(setup, scheme->name, error);
}
