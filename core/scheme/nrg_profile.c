#include "core/scheme/nrg_profile.h"

#include "core/scheme/cipurse_sam_wire.h"
#include "core/scheme/nrg_wire.h"

#define AT(member) offsetof(struct nrg_profile, member)

static const struct tg_setting items[] = {
    { "password", TG_SETTING_HEX, TG_SETTING_SECRET, AT(password), CIPURSE_SAM_PASSWORD_SIZE,
      CIPURSE_SAM_PASSWORD_SIZE, NULL, NULL, "The password of the SAMs" },
    { "usage_warning", TG_SETTING_NUMBER, 0, AT(usage_warning), 0, INT32_MAX, "10000", NULL,
      "Warn when a SAM has this many transactions left, or fewer" },
    { "usage_limit", TG_SETTING_NUMBER, 0, AT(usage_limit), 1, INT32_MAX, "10000000", NULL,
      "How many transactions a newly issued SAM will seal" },
};

static const struct tg_settings settings = { items, TG_COUNT(items), sizeof(struct nrg_profile) };

const struct tg_scheme nrg_scheme = {
    .name = "nrg",
    .settings = &settings,
    .card_dictionary = &nrg_card_dictionary,
    .sam_dictionary = &cipurse_sam_dictionary,
};
