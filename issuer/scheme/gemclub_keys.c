#include "issuer/scheme/gemclub_keys.h"

#include "core/hex.h"
#include "issuer/issuer.h"

#define KEY(member, fallback, help) TG_KEY(gemclub_keys, member, GEMCLUB_KEY_SIZE, fallback, help)
/* It is no secret, so a message may show it. */
#define CHECK_VALUE(member, fallback, help)                                                        \
    {                                                                                              \
        (#member), TG_SETTING_HEX, 0, offsetof(struct gemclub_keys, member), TG_CHECK_VALUE_SIZE,  \
            TG_CHECK_VALUE_SIZE, fallback, NULL, help                                              \
    }

static const struct tg_setting items[] = {
    KEY(award, NULL, "Master key for awarding points and running rules"),
    KEY(redeem, NULL, "Master key for redeeming points"),
    KEY(product, NULL, "Master key for the product record"),
    KEY(proof, NULL, "Master key for the cards' transaction proofs"),
    KEY(admin, NULL, "Master key that rules the files, keys and rules of each card"),
    KEY(customer_key, "7461706761746520637573746F6D6572",
        "The key on the maker's customer card; this and the next four describe the blank cards"),
    CHECK_VALUE(customer_kvc, "9B9384",
                "The key verification code on the customer card information sheet"),
    TG_KEY(gemclub_keys, batch_seed_aa, TG_DES_BLOCK, "CA02097B55FF57DD",
           "Batch seed part AA, on the BSN information sheet"),
    TG_KEY(gemclub_keys, batch_seed_bb, TG_DES_BLOCK, "84C0D8AC833D4DFB",
           "Batch seed part BB, on the same sheet"),
    CHECK_VALUE(batch_kvc, "A407CC", "The key verification code on the same sheet"),
    KEY(sam_master, NULL, "Master key that loads keys into the site's SAMs"),
    KEY(sam_maintenance, NULL, "Master key that writes the SAMs' files and unblocks them"),
    KEY(sam_transport, ECARD_TRANSPORT_KEY_HEX,
        "The key with which blank SAMs come from the factory"),
};

const struct tg_settings gemclub_key_settings = { items, TG_COUNT(items),
                                                  sizeof(struct gemclub_keys) };

static bool checks_out(const char *what, struct tg_span key, const struct tg_blob *expected,
                       struct tg_error *error)
{
    uint8_t value[TG_CHECK_VALUE_SIZE];
    char found[TG_HEX_SIZE(sizeof value)];
    char wanted[TG_HEX_SIZE(sizeof value)];

    tg_des_check_value(key, value);
    if (tg_secret_equal(TG_SPAN(value), tg_blob_bytes(expected)))
        return true;
    tg_fail(error, TG_ERR_INPUT, "the %s has the check value %s, not %s", what,
            tg_hex_format(TG_SPAN(value), found, sizeof found),
            tg_hex_format(tg_blob_bytes(expected), wanted, sizeof wanted));
    return false;
}

enum tg_status gemclub_recover_batch_key(const struct gemclub_keys *keys,
                                         struct gemclub_key *mother, struct tg_error *error)
{
    struct tg_span customer = tg_blob_bytes(&keys->customer_key);

    if (!checks_out("customer key", customer, &keys->customer_kvc, error))
        return tg_error_advise(error, "check customer_key and customer_kvc in keys.ini");
    *mother = gemclub_mother_batch_key(customer, tg_blob_bytes(&keys->batch_seed_aa),
                                       tg_blob_bytes(&keys->batch_seed_bb));
    if (checks_out("mother batch key", TG_SPAN(mother->bytes), &keys->batch_kvc, error))
        return TG_OK;
    tg_wipe(mother, sizeof *mother);
    return tg_error_advise(error, "check batch_seed_aa, batch_seed_bb and batch_kvc in keys.ini "
                                  "against the BSN information sheet");
}
