/* Issuing a PBOC purse on an FMCOS card. See struct tg_issuer. */
#ifndef TG_ISSUER_SCHEME_PBOC_CARD_H
#define TG_ISSUER_SCHEME_PBOC_CARD_H

#include "issuer/issuer.h"

/* A card that was cut short is issued again under the same number, from which its keys follow. */
enum tg_status pboc_issue_card(const struct tg_issuing *site, struct tg_link *card,
                               const struct tg_card_order *order, struct tg_error *error);

#endif
