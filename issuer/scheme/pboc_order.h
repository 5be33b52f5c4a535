/* What an order puts on a PBOC card, apart from what comes from the site. */
#ifndef TG_ISSUER_SCHEME_PBOC_ORDER_H
#define TG_ISSUER_SCHEME_PBOC_ORDER_H

#include "core/scheme/pboc_wire.h"
#include "issuer/issuer.h"

struct pboc_content {
    struct pboc_issuer_file issuer_file;
    struct pboc_subapplication identity;
    const char *rider;
};

enum tg_status pboc_plan_content(const struct tg_card_order *order, struct pboc_content *content,
                                 struct tg_error *error);

/* For struct tg_issuer. */
enum tg_status pboc_check_order(const struct tg_card_order *order, char id[TG_CARD_ID_SIZE],
                                struct tg_error *error);

#endif
