#include "issuer/scheme/pboc_keys.h"

#include "core/scheme/ecard_wire.h"
#include "issuer/issuer.h"

#define KEY(member, fallback, help) TG_KEY(pboc_keys, member, PBOC_KEY_SIZE, fallback, help)

static const struct tg_setting items[] = {
    KEY(purchase, NULL, "Master key for charges and for cancelling them"),
    KEY(load, NULL, "Master key for top-ups"),
    KEY(tac, NULL, "Master key for the cards' receipts"),
    KEY(identify, NULL, "Master key for the identity check"),
    KEY(maintenance, NULL, "Master key for the product file and for blocking cards"),
    KEY(card_master, NULL, "Master key that rules the files and keys of each card"),
    { "card_transport", TG_SETTING_HEX, TG_SETTING_SECRET,
      offsetof(struct pboc_keys, card_transport), TG_DES_BLOCK, PBOC_KEY_SIZE, "FFFFFFFFFFFFFFFF",
      NULL, "The key with which blank cards come from the factory" },
    KEY(sam_master, NULL, "Master key that loads keys into the site's SAMs"),
    KEY(sam_maintenance, NULL, "Master key that writes the SAMs' files and unblocks them"),
    KEY(sam_transport, ECARD_TRANSPORT_KEY_HEX,
        "The key with which blank SAMs come from the factory"),
};

const struct tg_settings pboc_key_settings = { items, TG_COUNT(items), sizeof(struct pboc_keys) };
