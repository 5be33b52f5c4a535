#include "issuer/scheme/nrg_keys.h"

#include "core/scheme/cipurse_crypto.h"
#include "core/scheme/nrg_wire.h"
#include "issuer/issuer.h"
#include "issuer/scheme/cipurse_keys.h"

#define KEY(member, fallback, help) TG_KEY(nrg_keys, member, CIPURSE_KEY_SIZE, fallback, help)

static const struct tg_setting items[] = {
    KEY(debit, NULL, "Master key for reading cards and for charges"),
    KEY(credit, NULL, "Master key for top-ups and cancels"),
    KEY(product, NULL, "Master key for the product file"),
    KEY(admin, NULL, "Master key that rules each card's other sectors"),
    KEY(transaction, NULL, "The key with which SAMs seal journal records"),
    TG_KEY(nrg_keys, card_transport, NRG_KEY_SIZE, "FFFFFFFFFFFF",
           "The key A with which blank cards come from the factory"),
    KEY(sam_admin, NULL, "Master key that rules the files and keys of each SAM"),
    KEY(sam_transport, CIPURSE_DELIVERY_KEY_HEX,
        "The key with which blank SAMs come from the factory"),
};

const struct tg_settings nrg_key_settings = { items, TG_COUNT(items), sizeof(struct nrg_keys) };
