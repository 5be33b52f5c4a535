#include "terminal/scheme/sam_ecard.h"

#include <stdio.h>

static enum tg_status select_name(struct tg_link *sam, struct tg_span name,
                                  struct tg_answer *answer, struct tg_error *error)
{
    struct tg_command select =
        tg_command_of(&ecard_sam_dictionary, TG_ISO_SELECT, TG_SELECT_BY_NAME, 0, name, TG_LE_ALL);

    return tg_link_exchange(sam, &select, answer, error);
}

static enum tg_status identify(const struct tg_sam_setup *setup, const struct tg_scheme *scheme,
                               uint8_t family, struct ecard_sam_info *info, struct tg_error *error)
{
    static const uint8_t bit_for[TG_ROLES] = {
        [TG_ROLE_DEBIT] = ECARD_SERVES_DEBIT,
        [TG_ROLE_CREDIT] = ECARD_SERVES_CREDIT,
        [TG_ROLE_PRODUCT] = ECARD_SERVES_PRODUCT,
    };
    struct tg_answer answer;

    if (select_name(setup->link, ecard_pse_name, &answer, error) != TG_OK)
        return error->status;
    if (answer.sw != TG_SW_OK || !ecard_parse_sam_info(tg_answer_data(&answer), info))
        return tg_sam_mistaken(setup, scheme, error, "is not an E-card SAM");
    if (info->stage != ECARD_STAGE_IN_USE)
        return tg_sam_unissued(setup, error);
    if ((info->type & ~ECARD_SERVES_ALL) != family)
        return tg_sam_mistaken(setup, scheme, error, "has no keys of %s", scheme->name);
    if (!(info->type & bit_for[setup->role]))
        return tg_sam_mistaken(setup, scheme, error, "has no %s keys", tg_role_name(setup->role));
    return TG_OK;
}

static enum tg_status open_application(const struct tg_sam_setup *setup,
                                       const struct tg_scheme *scheme, struct tg_error *error)
{
    char text[TG_SW_TEXT_SIZE], what[2 * TG_SW_TEXT_SIZE];
    struct tg_answer answer;

    if (select_name(setup->link, ecard_aid, &answer, error) != TG_OK)
        return error->status;
    switch (answer.sw) {
    case TG_SW_OK:
        return TG_OK;
    case ECARD_SW_SELECTED_LOCKED:
        tg_sam_unfit(setup, error, "is locked: too many wrong MAC2s from cards", "");
        return tg_error_advise(error, ECARD_UNBLOCK_ADVICE, scheme->name,
                               tg_role_name(setup->role));
    case ECARD_SW_LOCKED_FOR_GOOD:
        return tg_sam_unfit(setup, error, "is locked for good", TG_SAM_REPLACE_ADVICE);
    default:
        snprintf(what, sizeof what, "refused its application: %s", tg_sw_describe(answer.sw, text));
        return tg_sam_unfit(setup, error, what, "check it with `tapgate sam info`");
    }
}

enum tg_status sam_ecard_ready(const struct tg_sam_setup *setup, const struct tg_scheme *scheme,
                               uint8_t family, struct ecard_sam_info *info, struct tg_error *error)
{
    if (identify(setup, scheme, family, info, error) != TG_OK)
        return error->status;
    return open_application(setup, scheme, error);
}
