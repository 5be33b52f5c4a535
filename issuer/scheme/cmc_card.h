/* Issuing CMC cards, with keys from the site's Personalisation SAM. */
#ifndef TG_ISSUER_SCHEME_CMC_CARD_H
#define TG_ISSUER_SCHEME_CMC_CARD_H

#include "issuer/issuer.h"

enum tg_status cmc_check_order(const struct tg_card_order *order, char id[TG_CARD_ID_SIZE],
                               struct tg_error *error);
enum tg_status cmc_issue_card(const struct tg_issuing *site, struct tg_link *card,
                              const struct tg_card_order *order, struct tg_error *error);

#endif
