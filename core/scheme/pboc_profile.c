#include "core/scheme/pboc_profile.h"

#include "core/scheme/ecard_wire.h"
#include "core/scheme/pboc_wire.h"

#define AT(member) offsetof(struct pboc_profile, member)

static const struct tg_setting items[] = {
    { "aid", TG_SETTING_HEX, TG_SETTING_RULE, AT(aid), 5, 16, "F054415047415445", NULL,
      "The name of the application on the site's cards" },
    { "issuer", TG_SETTING_HEX, TG_SETTING_RULE, AT(issuer), 8, 8, "5441504741544501", NULL,
      "The issuer that newly issued cards name" },
    { "enterprise", TG_SETTING_HEX, TG_SETTING_RULE, AT(enterprise), 6, 6, "000000000001", NULL,
      "The enterprise whose staff the identity check admits" },
    { "card_pin", TG_SETTING_TEXT, TG_SETTING_SECRET, AT(card_pin), 4, PBOC_PROFILE_PIN_DIGITS,
      NULL, NULL, "The PIN that cards ask for before a top-up" },
};

static const struct tg_settings settings = { items, TG_COUNT(items), sizeof(struct pboc_profile) };

const struct tg_scheme pboc_scheme = {
    .name = "pboc",
    .settings = &settings,
    .card_dictionary = &pboc_card_dictionary,
    .sam_dictionary = &ecard_sam_dictionary,
};
