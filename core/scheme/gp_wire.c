#include "core/scheme/gp_wire.h"

#include <strings.h>

#include "core/tlv.h"

enum {
    ONE_LENGTH_BYTE = 0x81
};

/* STORE DATA carries whatever an application is personalised with, keys included. */
static const struct tg_instruction instructions[] = {
    { GP_INITIALIZE_UPDATE, 0, "Initialize Update" },
    { GP_EXTERNAL_AUTHENTICATE | GP_SECURE, 0, "External Authenticate" },
    { GP_CHANGE_PIN, TG_SECRET_COMMAND, "Change PIN" },
    { GP_CHANGE_PIN | GP_SECURE, TG_SECRET_COMMAND, "Change PIN" },
    { TG_ISO_VERIFY | GP_SECURE, TG_SECRET_COMMAND, "Verify" },
    { GP_GET_DATA, 0, "Get Data" },
    { GP_GET_DATA | GP_SECURE, 0, "Get Data" },
    { GP_PUT_KEY, TG_SECRET_COMMAND, "Put Key" },
    { GP_PUT_KEY | GP_SECURE, TG_SECRET_COMMAND, "Put Key" },
    { GP_STORE_DATA, TG_SECRET_COMMAND, "Store Data" },
    { GP_STORE_DATA | GP_SECURE, TG_SECRET_COMMAND, "Store Data" },
    { GP_DELETE, 0, "Delete" },
    { GP_DELETE | GP_SECURE, 0, "Delete" },
    { GP_INSTALL, 0, "Install" },
    { GP_INSTALL | GP_SECURE, 0, "Install" },
    { GP_LOAD, 0, "Load" },
    { GP_LOAD | GP_SECURE, 0, "Load" },
    { GP_SET_STATUS, 0, "Set Status" },
    { GP_SET_STATUS | GP_SECURE, 0, "Set Status" },
    { GP_GET_STATUS, 0, "Get Status" },
    { GP_GET_STATUS | GP_SECURE, 0, "Get Status" },
    { GP_ISO_GET_DATA, 0, "Get Data" },
    { GP_MANAGE_CHANNEL, 0, "Manage Channel" },
    { GP_GET_CARD_PROFILE, 0, "Get Card-Profile Data" },
    { GP_GET_CARD_PROFILE | GP_SECURE, 0, "Get Card-Profile Data" },
    { GP_GET_CARD_INFO, 0, "Get Card-Info Data" },
    { GP_GET_CARD_INFO | GP_SECURE, 0, "Get Card-Info Data" },
};

const struct tg_dictionary gp_dictionary = { instructions, TG_COUNT(instructions) };

#define AID(...)                                                                                   \
    {                                                                                              \
        sizeof((const uint8_t[]){ __VA_ARGS__ }),                                                  \
        {                                                                                          \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }
#define VISA 0xA0, 0x00, 0x00, 0x00, 0x03
#define OURS 0xF0, 'T', 'A', 'P', 'G' /* F: not registered */
#define PACKAGE(number) AID(OURS, number), AID(OURS, number, 0x01)

const struct gp_aid gp_builtin_prefix = AID(OURS);
const struct gp_aid gp_issuer_domain = AID(VISA, 0x00, 0x00, 0x00);

/*
 * The AIDs that start with OURS are tapgate's own. A chip that terminals address without
 * selecting it by name has to be the default application.
 */
static const struct gp_builtin builtins[] = {
    { "domain", AID(VISA, 0x53, 0x50), AID(VISA, 0x53, 0x50, 0x41), AID(VISA, 0x53, 0x50, 0x41),
      GP_PRIVILEGE_DOMAIN },
    { "cmc-card", PACKAGE(0x01), AID(OURS, 0x01, 0x01), GP_PRIVILEGE_DEFAULT },
    { "cmc-sam", PACKAGE(0x02), AID(OURS, 0x02, 0x01), GP_PRIVILEGE_DEFAULT },
    { "pboc-card", PACKAGE(0x03), AID(OURS, 0x03, 0x01), GP_PRIVILEGE_DEFAULT },
    { "ecard-sam", PACKAGE(0x04), AID(OURS, 0x04, 0x01), GP_PRIVILEGE_DEFAULT },
    { "cipurse-card", PACKAGE(0x05), AID(OURS, 0x05, 0x01), GP_PRIVILEGE_DEFAULT },
    { "cipurse-sam", PACKAGE(0x06), AID(OURS, 0x06, 0x01), GP_PRIVILEGE_DEFAULT },
    { "gemclub-card", PACKAGE(0x07), AID(OURS, 0x07, 0x01), GP_PRIVILEGE_DEFAULT },
};

bool gp_aid_set(struct gp_aid *aid, struct tg_span bytes)
{
    struct tg_writer out = TG_WRITER(aid->bytes);

    *aid = (struct gp_aid){ 0 };
    if (bytes.size < GP_AID_MIN || bytes.size > GP_AID_MAX)
        return false;
    tg_put_span(&out, bytes);
    aid->size = (uint8_t)out.size;
    return true;
}

struct tg_span gp_aid_bytes(const struct gp_aid *aid)
{
    return tg_span_of(aid->bytes, aid->size <= GP_AID_MAX ? aid->size : 0);
}

const struct gp_builtin *gp_builtin_at(size_t index)
{
    return index < TG_COUNT(builtins) ? &builtins[index] : NULL;
}

const struct gp_builtin *gp_builtin_find(const char *name)
{
    for (size_t i = 0; i < TG_COUNT(builtins); i++)
        if (strcasecmp(builtins[i].name, name) == 0)
            return &builtins[i];
    return NULL;
}

void gp_put_lv(struct tg_writer *out, struct tg_span value)
{
    if (value.size > UINT8_MAX)
        out->spoiled = true;
    tg_put_u8(out, (uint8_t)value.size);
    tg_put_span(out, value);
}

struct tg_span gp_get_lv(struct tg_reader *in)
{
    return tg_get_span(in, tg_get_u8(in));
}

static void put_install_fields(struct tg_writer *out, const struct gp_install *install)
{
    bool privileged = install->purpose & (GP_FOR_INSTALL | GP_FOR_SELECTABLE);

    if (install->purpose == GP_FOR_LOAD) {
        gp_put_lv(out, install->package);
        gp_put_lv(out, install->domain);
        gp_put_lv(out, install->hash);
    } else {
        gp_put_lv(out, install->purpose == GP_FOR_EXTRADITION ? install->domain : install->package);
        gp_put_lv(out, install->module);
        gp_put_lv(out, install->instance);
        gp_put_lv(out, tg_span_of(&install->privileges, privileged ? 1 : 0));
    }
    gp_put_lv(out, install->parameters);
}

void gp_put_install(struct tg_writer *out, const struct gp_install *install)
{
    put_install_fields(out, install);
    gp_put_lv(out, install->token);
}

void gp_put_token_input(struct tg_writer *out, const struct gp_install *install)
{
    uint8_t buffer[TG_DATA_MAX];
    struct tg_writer fields = TG_WRITER(buffer);

    put_install_fields(&fields, install);
    tg_put_u8(out, install->purpose);
    tg_put_u8(out, 0);
    gp_put_lv(out, tg_written(&fields));
    out->spoiled |= fields.spoiled;
}

static struct tg_span get_token(struct tg_reader *in)
{
    struct tg_reader ahead = *in;

    if (tg_get_u16(&ahead) == (ONE_LENGTH_BYTE << 8 | GP_RSA_SIZE))
        tg_get_u8(in);
    return gp_get_lv(in);
}

bool gp_parse_install(uint8_t purpose, struct tg_span data, struct gp_install *install)
{
    struct tg_reader in = tg_reader_of(data);
    struct tg_reader privileges = tg_reader_of(TG_NO_BYTES);

    *install = (struct gp_install){ .purpose = purpose };
    if (purpose == GP_FOR_LOAD) {
        install->package = gp_get_lv(&in);
        install->domain = gp_get_lv(&in);
        install->hash = gp_get_lv(&in);
    } else {
        *(purpose == GP_FOR_EXTRADITION ? &install->domain : &install->package) = gp_get_lv(&in);
        install->module = gp_get_lv(&in);
        install->instance = gp_get_lv(&in);
        privileges = tg_reader_of(gp_get_lv(&in));
    }
    if (purpose & (GP_FOR_INSTALL | GP_FOR_SELECTABLE))
        install->privileges = tg_get_u8(&privileges);
    install->parameters = gp_get_lv(&in);
    install->token = get_token(&in);
    return tg_reader_done(&in) && tg_reader_done(&privileges);
}

void gp_put_key_field(struct tg_writer *out, const struct gp_key_field *key)
{
    tg_put_u8(out, key->type);
    gp_put_lv(out, key->value);
    if (key->type != GP_KEY_RSA_MODULUS)
        gp_put_lv(out, key->check);
}

struct gp_key_field gp_get_key_field(struct tg_reader *in)
{
    struct gp_key_field key = { .type = tg_get_u8(in) };
    struct tg_reader ahead;

    key.value = gp_get_lv(in);
    ahead = *in;
    if (key.type != GP_KEY_RSA_MODULUS || tg_get_u8(&ahead) != GP_KEY_RSA_EXPONENT)
        key.check = gp_get_lv(in);
    return key;
}

void gp_put_entry(struct tg_writer *out, const struct gp_entry *entry, bool tagged)
{
    uint8_t buffer[TG_DATA_MAX];
    struct tg_writer fields = TG_WRITER(buffer);

    if (!tagged) {
        gp_put_lv(out, gp_aid_bytes(&entry->aid));
        tg_put_u8(out, entry->state);
        tg_put_u8(out, entry->privileges);
        return;
    }
    tg_put_tlv(&fields, GP_TAG_AID, gp_aid_bytes(&entry->aid));
    tg_put_tlv(&fields, GP_TAG_STATE, tg_span_of(&entry->state, 1));
    if (entry->subject & (GP_OF_CARD | GP_OF_APPLICATIONS))
        tg_put_tlv(&fields, GP_TAG_PRIVILEGES, tg_span_of(&entry->privileges, 1));
    tg_put_tlv(out, GP_TAG_ENTRY, tg_written(&fields));
}

static bool find_byte(struct tg_span fields, uint16_t tag, uint8_t *byte)
{
    struct tg_span value;

    if (!tg_tlv_find(fields, tag, &value) || value.size == 0)
        return false;
    *byte = value.data[0];
    return true;
}

static bool get_tagged_entry(struct tg_reader *in, struct gp_entry *entry)
{
    struct tg_reader ahead = *in;
    struct tg_span fields;
    struct tg_span aid;

    if (tg_get_u8(&ahead) != GP_TAG_ENTRY || !tg_tlv_find(in->rest, GP_TAG_ENTRY, &fields))
        return false;
    tg_get_span(in, (size_t)(fields.data - in->rest.data) + fields.size);
    find_byte(fields, GP_TAG_PRIVILEGES, &entry->privileges);
    return tg_tlv_find(fields, GP_TAG_AID, &aid) && gp_aid_set(&entry->aid, aid) &&
           find_byte(fields, GP_TAG_STATE, &entry->state);
}

struct gp_entry gp_get_entry(struct tg_reader *in, uint8_t subject, bool tagged)
{
    struct gp_entry entry = { .subject = subject };
    bool valid = tagged ? get_tagged_entry(in, &entry) : gp_aid_set(&entry.aid, gp_get_lv(in));

    if (!tagged) {
        entry.state = tg_get_u8(in);
        entry.privileges = tg_get_u8(in);
    }
    in->spoiled |= !valid;
    return entry;
}
