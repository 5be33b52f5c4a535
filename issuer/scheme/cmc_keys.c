#include "issuer/scheme/cmc_keys.h"

#include "issuer/issuer.h"

#define SUPER(name, generation, use, help)                                                         \
    {                                                                                              \
        name, TG_SETTING_HEX, TG_SETTING_SECRET,                                                   \
            offsetof(struct cmc_keys, super_master[(generation)-1][use]), CMC_KEY_SIZE,            \
            CMC_KEY_SIZE, NULL, NULL, help                                                         \
    }

static const struct tg_setting items[] = {
    SUPER("debit", 1, CMC_KEY_DEBIT, "Super master key for charges"),
    SUPER("autoload", 1, CMC_KEY_AUTOLOAD, "Super master key for charges with auto top-up"),
    SUPER("credit1", 1, CMC_KEY_CREDIT1, "First of the two super master keys for top-ups"),
    SUPER("credit2", 1, CMC_KEY_CREDIT2, "Second of the two super master keys for top-ups"),
    SUPER("signing", 1, CMC_KEY_SIGNING, "Super master key for receipts and authenticated reads"),
    SUPER("product", 1, CMC_KEY_PRODUCT, "Super master key for the product file"),
    SUPER("debit_2", 2, CMC_KEY_DEBIT, "Second generation of debit"),
    SUPER("autoload_2", 2, CMC_KEY_AUTOLOAD, "Second generation of autoload"),
    SUPER("credit1_2", 2, CMC_KEY_CREDIT1, "Second generation of credit1"),
    SUPER("credit2_2", 2, CMC_KEY_CREDIT2, "Second generation of credit2"),
    SUPER("signing_2", 2, CMC_KEY_SIGNING, "Second generation of signing"),
    SUPER("product_2", 2, CMC_KEY_PRODUCT, "Second generation of product"),
    TG_KEY(cmc_keys, diversifier, CMC_DIVERSIFIER_SIZE, NULL, "Goes into every card's keys"),
    TG_KEY(cmc_keys, card_master, CMC_MASTER_KEY_SIZE, NULL,
           "Card master key: opens the secure channel to every SAM of the site"),
    { "pin2", TG_SETTING_TEXT, TG_SETTING_SECRET, offsetof(struct cmc_keys, pin2), CMC_PIN_MIN,
      CMC_PIN_MAX, NULL, NULL, "PIN 2 of the SAMs, which shows the terminal that one is bound to" },
    TG_KEY(cmc_keys, sam_transport, CMC_MASTER_KEY_SIZE, "57415443484441544154696D65434F53",
           "The key with which blank SAMs come from the factory"),
    TG_KEY(cmc_keys, card_transport, CMC_MASTER_KEY_SIZE, "7461706761746520636D632063617264",
           "The key with which blank cards come from the factory"),
};

const struct tg_settings cmc_key_settings = { items, TG_COUNT(items), sizeof(struct cmc_keys) };

struct cmc_site_key cmc_site_key_at(size_t index)
{
    struct cmc_site_key key = { .generation = (int)(index / CMC_KEY_USES) + 1,
                                .use = (enum cmc_key_use)(index % CMC_KEY_USES) };

    key.ref = cmc_key_ref_of(key.use, key.generation);
    return key;
}
