#include "core/scheme/cipurse_profile.h"

#include "core/scheme/cipurse_sam_wire.h"
#include "core/scheme/cipurse_wire.h"

#define AT(member) offsetof(struct cipurse_profile, member)

static const char *const no_or_yes[] = { "no", "yes", NULL };

static const struct tg_setting items[] = {
    { "aid", TG_SETTING_HEX, TG_SETTING_RULE, AT(aid), 5, 16, "F05441504743495055", NULL,
      "The name of the application on the site's cards" },
    { "password", TG_SETTING_HEX, TG_SETTING_SECRET, AT(password), 16, 16, NULL, NULL,
      "The password of the SAMs" },
    { "usage_warning", TG_SETTING_NUMBER, 0, AT(usage_warning), 0, INT32_MAX, "10000", NULL,
      "Warn when a SAM has this many transactions left, or fewer" },
    { "usage_limit", TG_SETTING_NUMBER, 0, AT(usage_limit), 1, INT32_MAX, "10000000", NULL,
      "How often a newly issued SAM will use each of its keys" },
    { "read_session_key", TG_SETTING_CHOICE, TG_SETTING_RULE, AT(read_session_key), 0, 0, "no",
      no_or_yes, "Whether the terminal takes each session's key from the SAM, to save time" },
};

static const struct tg_settings settings = { items, TG_COUNT(items),
                                             sizeof(struct cipurse_profile) };

const struct tg_scheme cipurse_scheme = {
    .name = "cipurse",
    .settings = &settings,
    .card_dictionary = &cipurse_card_dictionary,
    .sam_dictionary = &cipurse_sam_dictionary,
};
