/* The demo of a card that counts points, and rolls back whatever Get Response does not follow. */
#include "cli/commands/demo_story.h"

static const struct cli_scene scenes[] = {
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

const struct cli_story cli_points_story = { scenes, TG_COUNT(scenes) };
