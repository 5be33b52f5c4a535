#include "cli/demo/scenes.h"

static const struct cli_scene with_money[] = {
    { 0, "The ticket office tops it up.", TG_KIND_CREDIT, .amount = 1000, .outcome = TG_APPROVED },
    { 300, "A ride. The gate opens once the SAM has verified the card.", TG_KIND_TAP,
      .outcome = TG_APPROVED, .pays = true },
    { 5, "The card is handed back over the gate to a friend.", TG_KIND_TAP, .outcome = TG_DECLINED,
      .reason = TG_REASON_PASSBACK },
    { 3600, "Another ride, but the card is pulled away just as it pays.", TG_KIND_TAP, .torn = true,
      .loss = TG_LOSE_ANSWER, .outcome = TG_IN_DOUBT, .reason = TG_REASON_CARD_LOST, .pays = true },
    { 3, "It comes back, proves that it paid, and is not charged twice.", TG_KIND_TAP,
      .outcome = TG_APPROVED, .settles = 1 },
};

/* This card rolls back whatever Get Response does not follow. */
static const struct cli_scene with_points[] = {
    { 0, "The ticket office awards 100 points.", TG_KIND_CREDIT, .amount = 100,
      .outcome = TG_APPROVED },
    { 300, "A kiosk redeems 30, and the SAM verifies the card's answer.", TG_KIND_DEBIT,
      .amount = 30, .outcome = TG_APPROVED, .pays = true },
    { 5, "Points are not money, so the gate takes no fare from them.", TG_KIND_TAP,
      .outcome = TG_DECLINED, .reason = TG_REASON_UNSUPPORTED },
    { 3600, "20 more, but the card is pulled away before Get Response.", TG_KIND_DEBIT,
      .amount = 20, .torn = true, .loss = TG_LOSE_COMMAND, .outcome = TG_IN_DOUBT,
      .reason = TG_REASON_CARD_LOST, .pays = true },
    { 3, "It comes back, shows that it rolled that back, and redeems once.", TG_KIND_DEBIT,
      .amount = 20, .outcome = TG_APPROVED, .settles = 1, .pays = true },
};

struct cli_scenes cli_scenes_of(const struct tg_scheme *scheme)
{
    return scheme->counts_points ? (struct cli_scenes){ with_points, TG_COUNT(with_points) }
                                 : (struct cli_scenes){ with_money, TG_COUNT(with_money) };
}
