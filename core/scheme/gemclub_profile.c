#include "core/scheme/gemclub_profile.h"

#include "core/scheme/ecard_wire.h"

#define AT(member) offsetof(struct gemclub_profile, member)

static const struct tg_setting items[] = {
    { "aid", TG_SETTING_HEX, TG_SETTING_RULE, AT(aid), 5, 16, "F047454D434C5542", NULL,
      "The name of the loyalty programme in the cards' directory" },
    { "label", TG_SETTING_TEXT, 0, AT(label), 1, GEMCLUB_LABEL_SIZE, "POINTS", NULL,
      "The label of the counter on newly issued cards" },
};

static const struct tg_settings settings = { items, TG_COUNT(items),
                                             sizeof(struct gemclub_profile) };

const struct tg_scheme gemclub_scheme = {
    .name = "gemclub",
    .settings = &settings,
    .card_dictionary = &gemclub_card_dictionary,
    .sam_dictionary = &ecard_sam_dictionary,
    .counts_points = true,
};
