#include "issuer/scheme/nrg_keys.h"

#include "core/scheme/cipurse_crypto.h"
#include "core/scheme/nrg_wire.h"
#include "issuer/scheme/cipurse_keys.h"

#define KEY(member, size, fallback, help)                                                          \
    {                                                                                              \
#member, TG_SETTING_HEX, TG_SETTING_SECRET, offsetof(struct nrg_keys, member), size, size, \
            fallback, NULL, help                                                                   \
    }

static const struct tg_setting items[] = {
    KEY(debit, CIPURSE_KEY_SIZE, NULL, "Master key for reading cards and for charges"),
    KEY(credit, CIPURSE_KEY_SIZE, NULL, "Master key for top-ups and cancels"),
    KEY(product, CIPURSE_KEY_SIZE, NULL, "Master key for the product file"),
    KEY(admin, CIPURSE_KEY_SIZE, NULL, "Master key that rules each card's other sectors"),
    KEY(transaction, CIPURSE_KEY_SIZE, NULL, "The key with which SAMs seal journal records"),
    KEY(card_transport, NRG_KEY_SIZE, "FFFFFFFFFFFF",
        "The key A with which blank cards come from the factory"),
    KEY(sam_admin, CIPURSE_KEY_SIZE, NULL, "Master key that rules the files and keys of each SAM"),
    KEY(sam_transport, CIPURSE_KEY_SIZE, CIPURSE_DELIVERY_KEY_HEX,
        "The key with which blank SAMs come from the factory"),
};

const struct tg_settings nrg_key_settings = { items, TG_COUNT(items), sizeof(struct nrg_keys) };
