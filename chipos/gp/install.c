/* INSTALL, in its five forms. */
#include <string.h>

#include "chipos/gp/internal.h"

enum {
    DOMAIN_ONLY = GP_PRIVILEGE_DAP | GP_PRIVILEGE_DELEGATED | GP_PRIVILEGE_MANDATED_DAP,
};

static const struct scp02_confirmation no_receipt;

/* What the system parameters ask for under `tag`; 0 if nothing. */
static size_t space_asked(struct tg_span parameters, uint16_t tag)
{
    struct tg_span system;
    struct tg_span value;

    if (!tg_tlv_find(parameters, GP_TAG_SYSTEM_PARAMETERS, &system) ||
        !tg_tlv_find(system, tag, &value))
        return 0;
    struct tg_reader in = tg_reader_of(value);

    return tg_get_u16(&in);
}

/* Whether a domain can take on a load file or an application. */
static uint16_t check_owner(const struct gp_card *card, const struct gp_object *owner)
{
    if (!gp_domain_of(card, owner))
        return TG_SW_NO_REFERENCE;
    return owner == card->issuer || owner->state == GP_PERSONALIZED ? TG_SW_OK : TG_SW_CONDITIONS;
}

static uint16_t for_load(struct gp_card *card, const struct gp_install *install,
                         struct tg_writer *out)
{
    struct gp_secure *secure = &card->channel->secure;
    const struct gp_object *owner =
        install->domain.size > 0 ? gp_find(card, install->domain) : card->current;
    uint16_t sw = check_owner(card, owner);

    secure->has_hash = install->hash.size == TG_SHA1_SIZE;
    /* A token vouches for code only through its hash. */
    if (!gp_aid_set(&secure->target, install->package) ||
        (!secure->has_hash && (install->hash.size > 0 || card->current != card->issuer)))
        return TG_SW_WRONG_DATA;
    if (sw != TG_SW_OK)
        return sw;
    if (!gp_aid_is_free(card, install->package))
        return TG_SW_CONDITIONS;
    if (space_asked(install->parameters, GP_TAG_CODE_SPACE) +
            space_asked(install->parameters, GP_TAG_DATA_SPACE) >
        gp_free_space(card))
        return TG_SW_NO_SPACE;
    if (secure->has_hash)
        memcpy(secure->hash, install->hash.data, sizeof secure->hash);
    secure->owner = gp_reference(card, owner);
    secure->expected = GP_LOAD;
    secure->next = 0;
    secure->loaded = 0;
    return gp_confirm(card, no_receipt, out);
}

/* The default application keeps that privilege until it is deleted. */
static bool default_is_taken(const struct gp_card *card, const struct gp_install *install)
{
    const struct gp_object *holder = gp_default_application(card);

    return (install->privileges & GP_PRIVILEGE_DEFAULT) && holder != card->issuer &&
           holder != gp_find(card, install->instance);
}

static bool privileges_suit(uint8_t privileges, bool is_domain)
{
    if (!is_domain)
        return !(privileges & (GP_PRIVILEGE_DOMAIN | DOMAIN_ONLY));
    return (privileges & GP_PRIVILEGE_DOMAIN) &&
           (!(privileges & GP_PRIVILEGE_MANDATED_DAP) || (privileges & GP_PRIVILEGE_DAP));
}

/* What a module makes of an instance. */
struct plan {
    bool is_domain;
    const struct tg_chip_kind *kind;
    size_t size;
    struct gp_aid owner;
};

static bool find_module(const struct gp_card *card, const struct gp_install *install,
                        struct plan *plan)
{
    const struct gp_builtin *builtin = gp_rom_find(card, install->package);
    const struct gp_object *file = gp_find(card, install->package);

    if (builtin) {
        plan->is_domain = builtin->privileges & GP_PRIVILEGE_DOMAIN;
        plan->kind = plan->is_domain ? NULL : card->rom->find_kind(builtin->name);
        plan->size = plan->kind ? plan->kind->memory_size : sizeof(struct gp_domain);
        plan->owner = gp_reference(card, card->current);
        return tg_span_equal(gp_aid_bytes(&builtin->module), install->module);
    }
    if (!file || file->subject != GP_OF_LOAD_FILES)
        return false;
    plan->size = space_asked(install->parameters, GP_TAG_DATA_SPACE);
    plan->owner = file->owner;
    return gp_code_has_module(tg_span_of(gp_body(card, file), TG_LOAD(file->size)),
                              install->module);
}

static void manufacture(struct gp_card *card, struct gp_object *instance,
                        const struct tg_chip_kind *kind)
{
    struct tg_chip_context context = gp_hosted_context(card, instance);

    TG_STORE(instance->layout, kind->layout);
    tg_wipe(context.session, kind->session_size);
    kind->manufacture(&context);
    tg_wipe(context.session, kind->session_size);
}

static uint16_t for_install(struct gp_card *card, const struct gp_install *install,
                            struct tg_writer *out)
{
    struct gp_object object = {
        .subject = GP_OF_APPLICATIONS,
        .state = install->purpose & GP_FOR_SELECTABLE ? GP_SELECTABLE : GP_INSTALLED,
        .privileges = install->privileges,
    };
    struct plan plan = { 0 };
    struct tg_span parameters;

    if (!gp_aid_set(&object.aid, install->instance) ||
        !gp_aid_set(&object.package, install->package) ||
        !tg_tlv_find(install->parameters, GP_TAG_PARAMETERS, &parameters))
        return TG_SW_WRONG_DATA;
    if (!find_module(card, install, &plan))
        return TG_SW_NO_REFERENCE;
    if (!privileges_suit(install->privileges, plan.is_domain))
        return TG_SW_WRONG_DATA;
    if (!gp_aid_is_free(card, install->instance) || default_is_taken(card, install))
        return TG_SW_CONDITIONS;
    object.owner = plan.owner;
    struct gp_object *instance = gp_add(card, &object, plan.size);

    if (!instance)
        return TG_SW_NO_SPACE;
    if (plan.kind)
        manufacture(card, instance, plan.kind);
    return gp_confirm(
        card, (struct scp02_confirmation){ .aids = { install->package, install->instance } }, out);
}

static uint16_t for_selectable(struct gp_card *card, const struct gp_install *install,
                               struct tg_writer *out)
{
    struct gp_object *object = gp_find(card, install->instance);

    if (!object || object->subject != GP_OF_APPLICATIONS)
        return TG_SW_NO_REFERENCE;
    if (object->state != GP_INSTALLED || !gp_may_manage(card, object) ||
        default_is_taken(card, install))
        return TG_SW_CONDITIONS;
    object->state = GP_SELECTABLE;
    object->privileges &= (uint8_t)~GP_PRIVILEGE_DEFAULT;
    object->privileges |= install->privileges & GP_PRIVILEGE_DEFAULT;
    return gp_confirm(card, no_receipt, out);
}

static uint16_t for_extradition(struct gp_card *card, const struct gp_install *install,
                                struct tg_writer *out)
{
    struct gp_object *object = gp_find(card, install->instance);
    const struct gp_object *owner = gp_find(card, install->domain);
    const struct gp_object *former = object ? gp_resolve(card, &object->owner) : NULL;
    uint16_t sw = check_owner(card, owner);

    if (!former)
        return TG_SW_NO_REFERENCE;
    if (sw != TG_SW_OK)
        return sw;
    /* Domains stay where they are, so that no two can come to own each other. */
    if (gp_domain_of(card, object) || !gp_may_manage(card, object))
        return TG_SW_CONDITIONS;
    object->owner = gp_reference(card, owner);
    return gp_confirm(card,
                      (struct scp02_confirmation){ .aids = { gp_aid_bytes(&former->aid),
                                                             install->instance, install->domain } },
                      out);
}

/* Only a domain takes STORE DATA: a hosted chip is issued with its own commands. */
static uint16_t for_personalization(struct gp_card *card, const struct gp_install *install,
                                    struct tg_writer *out)
{
    struct gp_secure *secure = &card->channel->secure;
    const struct gp_object *object = gp_find(card, install->instance);

    if (!object || object->subject != GP_OF_APPLICATIONS)
        return TG_SW_NO_REFERENCE;
    if (gp_resolve(card, &object->owner) != card->current || !gp_domain_of(card, object) ||
        !gp_is_selectable(card, object))
        return TG_SW_CONDITIONS;
    secure->target = object->aid;
    secure->expected = GP_STORE_DATA;
    secure->next = 0;
    return gp_confirm(card, no_receipt, out);
}

static const struct form {
    uint8_t purpose;
    uint16_t (*run)(struct gp_card *card, const struct gp_install *install, struct tg_writer *out);
} forms[] = {
    { GP_FOR_LOAD, for_load },
    { GP_FOR_INSTALL, for_install },
    { GP_FOR_INSTALL | GP_FOR_SELECTABLE, for_install },
    { GP_FOR_SELECTABLE, for_selectable },
    { GP_FOR_EXTRADITION, for_extradition },
    { GP_FOR_PERSONALIZATION, for_personalization },
};

uint16_t gp_install(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    const struct form *form = forms;
    struct gp_install install;

    while (form < forms + TG_COUNT(forms) && form->purpose != apdu->p1)
        form++;
    if (form == forms + TG_COUNT(forms) || apdu->p2 != 0)
        return TG_SW_WRONG_P1P2;
    if (!gp_parse_install(apdu->p1, apdu->data, &install))
        return TG_SW_WRONG_DATA;
    uint16_t sw = gp_check_token(card, &install);

    return sw == TG_SW_OK ? form->run(card, &install, out) : sw;
}
