/* LOAD. Blocks gather in RAM, so memory gets the whole checked file or nothing. */
#include <string.h>

#include "chipos/gp/internal.h"

/* Of a CAP file (Java Card 2.2.1 Virtual Machine Specification, chapter 6). */
#define MAGIC 0xDECAFFEDU
enum {
    HEADER_COMPONENT = 1,
    APPLET_COMPONENT = 3,
    VERSIONS_AND_FLAGS = 5,
};

/* Empty if there is none. */
static struct tg_reader component_of(struct tg_span code, uint8_t wanted)
{
    struct tg_reader in = tg_reader_of(code);

    while (in.rest.size > 0 && !in.spoiled) {
        uint8_t tag = tg_get_u8(&in);
        struct tg_span component = tg_get_span(&in, tg_get_u16(&in));

        if (tag == wanted)
            return tg_reader_of(component);
    }
    return tg_reader_of(TG_NO_BYTES);
}

static bool is_package(struct tg_span code, struct tg_span aid)
{
    struct tg_reader in = component_of(code, HEADER_COMPONENT);
    uint32_t magic = tg_get_u32(&in);

    tg_get_span(&in, VERSIONS_AND_FLAGS);
    return magic == MAGIC && tg_span_equal(gp_get_lv(&in), aid);
}

bool gp_code_has_module(struct tg_span code, struct tg_span module)
{
    struct tg_reader in = component_of(code, APPLET_COMPONENT);

    for (unsigned count = tg_get_u8(&in); count > 0; count--) {
        struct tg_span aid = gp_get_lv(&in);

        tg_get_u16(&in); /* where its install method is */
        if (!in.spoiled && tg_span_equal(aid, module))
            return true;
    }
    return false;
}

static bool signature_holds(struct gp_domain *domain, const uint8_t hash[TG_SHA1_SIZE],
                            struct tg_span signature)
{
    const struct gp_key *key = gp_key_of_type(domain, GP_VERSION_DAP, GP_KEY_DES);
    uint8_t expected[SCP02_MAC_SIZE];

    if (!key)
        return gp_rsa_verifies(domain, GP_VERSION_DAP, tg_span_of(hash, TG_SHA1_SIZE), signature);
    scp02_dap(key->value, hash, expected);
    return tg_secret_equal(TG_SPAN(expected), signature);
}

/* The domain for which a DAP block is good; NULL if there is none. */
static const struct gp_object *signer_of(const struct gp_card *card, struct tg_span block)
{
    const struct gp_secure *secure = &card->channel->secure;
    struct tg_span aid;
    struct tg_span signature;

    if (!secure->has_hash || !tg_tlv_find(block, GP_TAG_AID, &aid) ||
        !tg_tlv_find(block, GP_TAG_SIGNATURE, &signature))
        return NULL;
    const struct gp_object *signer = gp_find(card, aid);
    struct gp_domain *domain = gp_domain_of(card, signer);

    if (!domain || !(signer->privileges & GP_PRIVILEGE_DAP) || !gp_is_selectable(card, signer))
        return NULL;
    return signature_holds(domain, secure->hash, signature) ? signer : NULL;
}

/* Checks every DAP block, and that none is missing. */
static uint16_t find_code(const struct gp_card *card, const struct gp_object *owner,
                          struct tg_span *code)
{
    struct tg_reader in =
        tg_reader_of(tg_span_of(card->channel->workspace, card->channel->secure.loaded));
    bool has_signed[GP_OBJECTS_MAX] = { false };
    uint16_t tag;

    for (*code = tg_get_tlv(&in, &tag); tag == GP_TAG_DAP; *code = tg_get_tlv(&in, &tag)) {
        const struct gp_object *signer = signer_of(card, *code);

        if (!signer)
            return TG_SW_SECURITY;
        has_signed[signer - card->issuer] = true;
    }
    if (tag != GP_TAG_CODE || !tg_reader_done(&in))
        return TG_SW_WRONG_DATA;
    for (size_t i = 0; i < card->memory->registry.count; i++) {
        const struct gp_object *object = &card->issuer[i];
        unsigned demands = object == owner ? GP_PRIVILEGE_DAP : GP_PRIVILEGE_MANDATED_DAP;

        if ((object->privileges & demands) && !has_signed[i])
            return TG_SW_SECURITY;
    }
    return TG_SW_OK;
}

static uint16_t finish(struct gp_card *card, struct tg_writer *out)
{
    const struct gp_secure *secure = &card->channel->secure;
    const struct gp_object *owner = gp_resolve(card, &secure->owner);
    struct tg_span aid = gp_aid_bytes(&secure->target);
    struct gp_object object = { GP_OF_LOAD_FILES, GP_LOADED, .aid = secure->target,
                                .owner = secure->owner };
    uint8_t hash[TG_SHA1_SIZE];
    struct tg_span code;

    /* The other channel may have been at work since INSTALL. */
    if (!gp_domain_of(card, owner) || !gp_aid_is_free(card, aid))
        return TG_SW_CONDITIONS;
    uint16_t sw = find_code(card, owner, &code);

    if (sw != TG_SW_OK)
        return sw;
    tg_sha1(&code, 1, hash);
    if (secure->has_hash && !tg_span_equal(TG_SPAN(hash), TG_SPAN(secure->hash)))
        return TG_SW_SECURITY;
    if (!is_package(code, aid))
        return TG_SW_WRONG_DATA;
    const struct gp_object *file = gp_add(card, &object, code.size);

    if (!file)
        return TG_SW_NO_SPACE;
    memcpy(gp_body(card, file), code.data, code.size);
    return gp_confirm(
        card, (struct scp02_confirmation){ .aids = { aid, gp_aid_bytes(&owner->aid) } }, out);
}

uint16_t gp_load(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct gp_secure *secure = &card->channel->secure;
    struct tg_writer file = TG_WRITER(card->channel->workspace);

    if (!card->continues)
        return TG_SW_CONDITIONS;
    if ((apdu->p1 & ~GP_LAST_BLOCK) || apdu->p2 != (uint8_t)secure->next++)
        return TG_SW_WRONG_P1P2;
    file.size = secure->loaded;
    tg_put_span(&file, apdu->data);
    if (file.spoiled)
        return TG_SW_NO_SPACE;
    secure->loaded = file.size;
    if (apdu->p1 == GP_LAST_BLOCK)
        return finish(card, out);
    secure->expected = GP_LOAD;
    tg_put_u8(out, 0);
    return TG_SW_OK;
}
