#include "issuer/scheme/pboc_keys.h"

#include "core/scheme/ecard_wire.h"

#define KEY(member, shortest, fallback, help)                                                      \
    {                                                                                              \
#member, TG_SETTING_HEX, TG_SETTING_SECRET, offsetof(struct pboc_keys, member), shortest,  \
            PBOC_KEY_SIZE, fallback, NULL, help                                                    \
    }

static const struct tg_setting items[] = {
    KEY(purchase, PBOC_KEY_SIZE, NULL, "Master key for charges and for cancelling them"),
    KEY(load, PBOC_KEY_SIZE, NULL, "Master key for top-ups"),
    KEY(tac, PBOC_KEY_SIZE, NULL, "Master key for the cards' receipts"),
    KEY(identify, PBOC_KEY_SIZE, NULL, "Master key for the identity check"),
    KEY(maintenance, PBOC_KEY_SIZE, NULL, "Master key for the product file and for blocking cards"),
    KEY(card_master, PBOC_KEY_SIZE, NULL, "Master key that rules the files and keys of each card"),
    KEY(card_transport, TG_DES_BLOCK, "FFFFFFFFFFFFFFFF",
        "The key with which blank cards come from the factory"),
    KEY(sam_master, PBOC_KEY_SIZE, NULL, "Master key that loads keys into the site's SAMs"),
    KEY(sam_maintenance, PBOC_KEY_SIZE, NULL,
        "Master key that writes the SAMs' files and unblocks them"),
    KEY(sam_transport, PBOC_KEY_SIZE, ECARD_TRANSPORT_KEY_HEX,
        "The key with which blank SAMs come from the factory"),
};

const struct tg_settings pboc_key_settings = { items, TG_COUNT(items), sizeof(struct pboc_keys) };
