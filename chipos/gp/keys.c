/* A domain's keys. */
#include <string.h>

#include "chipos/gp/internal.h"

enum {
    SET_SIZE = 3,
    ID_MAX = 0x7F,
    MODULUS_MIN = 64,
};

static struct tg_span value_of(const struct gp_key *key)
{
    return tg_span_of(key->value, key->size <= sizeof key->value ? key->size : 0);
}

static struct gp_key *find_key(struct gp_domain *domain, uint8_t version, uint8_t id)
{
    for (struct gp_key *key = domain->keys; key < domain->keys + GP_KEYS_MAX; key++)
        if (key->version == version && (key->id == id || version == 0))
            return key;
    return NULL;
}

struct gp_key *gp_key_of_type(struct gp_domain *domain, uint8_t version, uint8_t type)
{
    for (struct gp_key *key = domain->keys; key < domain->keys + GP_KEYS_MAX; key++)
        if (key->version == version && key->type == type)
            return key;
    return NULL;
}

static struct gp_key *whole_set(struct gp_domain *domain, uint8_t version, struct scp02_keys *keys)
{
    struct gp_key *set[SET_SIZE];

    for (size_t i = 0; i < SET_SIZE; i++) {
        set[i] = find_key(domain, version, (uint8_t)(i + 1));
        if (version == 0 || !set[i] || set[i]->type != GP_KEY_DES)
            return NULL;
    }
    if (keys) {
        memcpy(keys->enc, set[0]->value, SCP02_KEY_SIZE);
        memcpy(keys->mac, set[1]->value, SCP02_KEY_SIZE);
        memcpy(keys->dek, set[2]->value, SCP02_KEY_SIZE);
    }
    return set[0];
}

struct gp_key *gp_key_set(struct gp_domain *domain, uint8_t version, struct scp02_keys *keys)
{
    struct gp_key *first = whole_set(domain, version, keys);

    /* The lowest version, wherever it is stored, so that adding a later set changes nothing. */
    for (unsigned next = 1; version == GP_VERSION_ANY && !first && next <= UINT8_MAX; next++)
        first = whole_set(domain, (uint8_t)next, keys);
    return first;
}

void gp_give_factory_keys(struct gp_domain *domain)
{
    struct scp02_keys keys = scp02_test_keys();

    for (size_t i = 0; i < SET_SIZE; i++) {
        domain->keys[i] = (struct gp_key){ GP_VERSION_FACTORY, (uint8_t)(i + 1), GP_KEY_DES,
                                           .size = SCP02_KEY_SIZE };
        memcpy(domain->keys[i].value, keys.enc, SCP02_KEY_SIZE);
    }
}

bool gp_rsa_verifies(struct gp_domain *domain, uint8_t version, struct tg_span message,
                     struct tg_span signature)
{
    const struct gp_key *modulus = gp_key_of_type(domain, version, GP_KEY_RSA_MODULUS);
    const struct gp_key *exponent = gp_key_of_type(domain, version, GP_KEY_RSA_EXPONENT);

    return modulus && exponent &&
           tg_rsa_sha1_verify(value_of(modulus), value_of(exponent), message, signature);
}

void gp_put_key_information(struct tg_writer *out, const struct gp_domain *domain)
{
    for (const struct gp_key *key = domain->keys; key < domain->keys + GP_KEYS_MAX; key++) {
        const uint8_t fields[] = { key->id, key->version, key->type, key->size };

        if (key->version != 0)
            tg_put_tlv(out, GP_TAG_KEY, TG_SPAN(fields));
    }
}

/* Fills in the key's type and value, and answers with its check value if it has one. */
static uint16_t take_key(const struct gp_card *card, struct tg_reader *in, struct gp_key *key,
                         struct tg_writer *out)
{
    struct gp_key_field field = gp_get_key_field(in);
    uint8_t check[TG_CHECK_VALUE_SIZE];

    if (in->spoiled)
        return TG_SW_WRONG_DATA;
    key->type = field.type;
    key->size = (uint8_t)field.value.size;
    if (field.type == GP_KEY_RSA_MODULUS || field.type == GP_KEY_RSA_EXPONENT) {
        if (key->size < (field.type == GP_KEY_RSA_MODULUS ? MODULUS_MIN : 1) ||
            key->size > GP_RSA_SIZE)
            return TG_SW_WRONG_DATA;
        memcpy(key->value, field.value.data, key->size);
        return TG_SW_OK;
    }
    if (field.type != GP_KEY_DES)
        return GP_SW_WRONG_ALGORITHM;
    if (key->size != SCP02_KEY_SIZE)
        return TG_SW_WRONG_DATA;
    scp02_crypt_key(&card->channel->secure.scp, TG_DECRYPT, field.value.data, key->value);
    tg_des_check_value(tg_span_of(key->value, SCP02_KEY_SIZE), check);
    if (field.check.size > 0 && !tg_secret_equal(field.check, TG_SPAN(check)))
        return GP_SW_WRONG_CHECK_VALUE;
    tg_put_span(out, TG_SPAN(check));
    return TG_SW_OK;
}

/* `old` is the version to replace, or 0 to add. */
static uint16_t place_key(struct gp_domain *domain, uint8_t old, const struct gp_key *key)
{
    struct gp_key *slot = find_key(domain, old, key->id);

    if (!slot)
        return old == 0 ? TG_SW_NO_SPACE : TG_SW_NO_REFERENCE;
    if ((old != key->version && find_key(domain, key->version, key->id)) ||
        (old != 0 && slot->type != key->type))
        return TG_SW_WRONG_DATA;
    *slot = *key;
    return TG_SW_OK;
}

/* A set that has changed counts anew, and the first real set retires the factory's. */
static void settle(struct gp_domain *domain, uint8_t version)
{
    bool whole = gp_key_set(domain, version, NULL) != NULL;

    for (struct gp_key *key = domain->keys; key < domain->keys + GP_KEYS_MAX; key++) {
        if (key->version == version)
            TG_STORE(key->sequence, 0);
        if (key->version == GP_VERSION_FACTORY && whole)
            tg_wipe(key, sizeof *key);
    }
}

static uint16_t put_keys(const struct gp_card *card, const struct tg_apdu *apdu,
                         struct gp_domain *domain, struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    uint8_t old = apdu->p1 & (uint8_t)~GP_MORE_COMMANDS;
    uint8_t version = tg_get_u8(&in);
    unsigned id = apdu->p2 & ID_MAX;
    uint16_t sw;
    bool more;

    if (apdu->p1 == GP_VERSION_FACTORY && gp_key_set(domain, GP_VERSION_FACTORY, NULL))
        old = GP_VERSION_FACTORY;
    if (version == 0 || version > GP_VERSION_MAX)
        return TG_SW_WRONG_DATA;
    tg_put_u8(out, version);
    do {
        struct gp_key key = { .version = version, .id = (uint8_t)id };

        sw = id++ <= ID_MAX ? take_key(card, &in, &key, out) : TG_SW_WRONG_P1P2;
        if (sw == TG_SW_OK)
            sw = place_key(domain, old, &key);
        more = (apdu->p2 & GP_SEVERAL_KEYS) || key.type == GP_KEY_RSA_MODULUS;
        tg_wipe(&key, sizeof key);
    } while (sw == TG_SW_OK && more && in.rest.size > 0);
    settle(domain, version);
    return sw == TG_SW_OK && !tg_reader_done(&in) ? TG_SW_WRONG_DATA : sw;
}

uint16_t gp_put_key(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct gp_domain *domain = gp_domain_of(card, card->current);
    struct gp_domain draft = *domain;
    uint16_t sw = put_keys(card, apdu, &draft, out);
    bool has_set = gp_key_set(&draft, GP_VERSION_ANY, NULL) != NULL;

    /* Moving a part of the only set to another version would shut everybody out. */
    if (sw == TG_SW_OK && !has_set && gp_key_set(domain, GP_VERSION_ANY, NULL))
        sw = TG_SW_CONDITIONS;
    if (sw == TG_SW_OK)
        *domain = draft;
    else
        out->size = 0;
    if (sw == TG_SW_OK && has_set && card->current != card->issuer)
        card->current->state = GP_PERSONALIZED;
    tg_wipe(&draft, sizeof draft);
    return sw;
}
