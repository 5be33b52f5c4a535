#include "issuer/scheme/cipurse_keys.h"

#include "core/scheme/cipurse_crypto.h"
#include "issuer/issuer.h"

#define KEY(member, fallback, help) TG_KEY(cipurse_keys, member, CIPURSE_KEY_SIZE, fallback, help)

static const struct tg_setting items[] = {
    KEY(debit, NULL, "Master key for charges and for cancelling them"),
    KEY(credit, NULL, "Master key for top-ups"),
    KEY(admin, NULL, "Master key that rules the files and keys of each card"),
    KEY(transaction, NULL, "The key with which SAMs seal journal records"),
    KEY(card_transport, CIPURSE_DELIVERY_KEY_HEX,
        "The key with which blank cards come from the factory"),
    KEY(sam_admin, NULL, "Master key that rules the files and keys of each SAM"),
    KEY(sam_transport, CIPURSE_DELIVERY_KEY_HEX,
        "The key with which blank SAMs come from the factory"),
};

const struct tg_settings cipurse_key_settings = { items, TG_COUNT(items),
                                                  sizeof(struct cipurse_keys) };
