/* Logical channels and selection: which application a command goes to. */
#include "chipos/fci.h"
#include "chipos/gp/internal.h"

_Static_assert(sizeof(struct gp_memory) == GP_MEMORY_SIZE, "the memory has no padding");
_Static_assert(sizeof(struct gp_session) <= GP_SESSION_SIZE, "the session fits");

enum {
    CHANNEL_BITS = GP_CHANNEL_BITS >> 8,
    SECURE_MESSAGING_BITS = 0x0C,
    OPEN_CHANNEL = 0x00,
    CLOSE_CHANNEL = 0x80,
    OCCURRENCE_BITS = 0x03,
    ISSUER_PRIVILEGES = GP_PRIVILEGE_DOMAIN | GP_PRIVILEGE_CARD_LOCK | GP_PRIVILEGE_CARD_TERMINATE |
                        GP_PRIVILEGE_CVM,
};

static struct gp_card card_of(const struct gp_rom *rom, struct tg_chip_context *chip)
{
    struct gp_memory *memory = chip->memory;
    struct gp_session *session = chip->session;

    return (struct gp_card){ .rom = rom,
                             .chip = chip,
                             .memory = memory,
                             .session = session,
                             .issuer = memory->registry.objects,
                             .channel = session->channels };
}

void gp_platform_manufacture(struct tg_chip_context *chip)
{
    struct gp_card card = card_of(NULL, chip);
    struct gp_registry *registry = &card.memory->registry;
    struct gp_object issuer = { GP_OF_CARD, GP_CARD_OP_READY, ISSUER_PRIVILEGES,
                                .aid = gp_issuer_domain };

    tg_random_fill(chip->random, registry->diversification, sizeof registry->diversification);
    gp_give_factory_keys(gp_domain_of(&card, gp_add(&card, &issuer, sizeof(struct gp_domain))));
}

/* To a hosted chip, being selected is being powered up. A refusal changes nothing. */
static uint16_t enter(struct gp_card *card, struct gp_object *application)
{
    const struct tg_chip_kind *kind = NULL;

    if (!gp_is_selectable(card, application))
        return TG_SW_UNSUPPORTED;
    if (!gp_domain_of(card, application)) {
        uint16_t sw = gp_hosted_kind(card, application, &kind);

        if (sw != TG_SW_OK)
            return sw;
        if (application != card->current && gp_is_selected(card, application))
            return TG_SW_CONDITIONS;
    }
    tg_wipe(card->channel, sizeof *card->channel);
    card->channel->open = true;
    card->channel->selected = gp_reference(card, application);
    card->current = application;
    if (kind && kind->power_up) {
        struct tg_chip_context context = gp_hosted_context(card, application);

        kind->power_up(&context);
    }
    return TG_SW_OK;
}

static void open_channel(struct gp_card *card, size_t number, struct gp_object *application)
{
    card->channel = &card->session->channels[number];
    card->current = NULL;
    if (enter(card, application) != TG_SW_OK)
        enter(card, card->issuer);
}

void gp_platform_power_up(const struct gp_rom *rom, struct tg_chip_context *chip)
{
    struct gp_card card = card_of(rom, chip);

    if (gp_registry_is_sound(card.memory))
        open_channel(&card, 0, gp_default_application(&card));
}

/* The class byte may be the damaged one, so the chips on both channels are told. */
void gp_platform_garbled(const struct gp_rom *rom, struct tg_chip_context *chip)
{
    struct gp_card card = card_of(rom, chip);

    for (size_t i = 0; i < GP_CHANNELS && gp_registry_is_sound(card.memory); i++) {
        const struct tg_chip_kind *kind;

        card.channel = &card.session->channels[i];
        card.current = card.channel->open ? gp_resolve(&card, &card.channel->selected) : NULL;
        if (card.current && gp_hosted_kind(&card, card.current, &kind) == TG_SW_OK &&
            kind->garbled) {
            struct tg_chip_context context = gp_hosted_context(&card, card.current);

            kind->garbled(&context);
        }
    }
}

static uint16_t manage_channel(struct gp_card *card, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    struct gp_channel *second = &card->session->channels[1];

    if (apdu->cla & SECURE_MESSAGING_BITS)
        return GP_SW_NO_SECURE_MESSAGING;
    if (apdu->data.size > 0)
        return TG_SW_WRONG_LENGTH;
    if (apdu->p1 != OPEN_CHANNEL && apdu->p1 != CLOSE_CHANNEL)
        return TG_SW_WRONG_P1P2;
    if (apdu->p2 >= GP_CHANNELS)
        return GP_SW_NO_CHANNEL;
    if (apdu->p1 == CLOSE_CHANNEL) {
        if (apdu->p2 == 0 && card->channel != second)
            return TG_SW_UNSUPPORTED;
        if (!second->open)
            return GP_SW_NO_CHANNEL;
        tg_wipe(second, sizeof *second);
        return TG_SW_OK;
    }
    if (second->open || card->issuer->state >= GP_CARD_LOCKED)
        return TG_SW_UNSUPPORTED;
    open_channel(card, 1, gp_default_application(card));
    if (apdu->p2 == 0)
        tg_put_u8(out, 1);
    return TG_SW_OK;
}

static uint16_t deliver(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    const struct tg_chip_kind *kind;

    /* It has been locked from the other channel. */
    if (!card->current || !gp_is_selectable(card, card->current))
        return TG_SW_CONDITIONS;
    if (gp_domain_of(card, card->current))
        return gp_domain_process(card, apdu, out);
    uint16_t sw = gp_hosted_kind(card, card->current, &kind);
    struct tg_chip_context context = gp_hosted_context(card, card->current);
    struct tg_apdu command = *apdu;

    if (sw != TG_SW_OK)
        return sw;
    /* A chip that knows only T=0 is spoken to in T=0, whatever the card speaks. */
    if (tg_chip_protocol(kind, context.protocol) != context.protocol && command.data.size > 0)
        command.le = TG_LE_NONE;
    context.protocol = tg_chip_protocol(kind, context.protocol);
    return kind->process(&context, &command, out);
}

/* The first application whose AID starts so; one that cannot be selected only if no other can. */
static struct gp_object *find_named(const struct gp_card *card, const struct tg_apdu *apdu)
{
    bool next = (apdu->p2 & OCCURRENCE_BITS) == GP_SELECT_NEXT && card->current;
    struct gp_object *barred = NULL;

    for (size_t i = next ? (size_t)(card->current - card->issuer) + 1 : 0;
         i < card->memory->registry.count; i++) {
        struct gp_object *object = &card->issuer[i];

        if (object->subject == GP_OF_LOAD_FILES || object->state == GP_INSTALLED ||
            !tg_span_starts_with(gp_aid_bytes(&object->aid), apdu->data))
            continue;
        if (gp_is_selectable(card, object))
            return object;
        barred = object;
    }
    return barred;
}

static void put_fci(struct tg_writer *out, const struct gp_object *application)
{
    static const uint8_t data_max[] = { TG_DATA_MAX };
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer proprietary = TG_WRITER(bytes);

    tg_put_tlv(&proprietary, GP_TAG_DATA_MAX, TG_SPAN(data_max));
    tg_put_fci(out, gp_aid_bytes(&application->aid), tg_written(&proprietary));
}

/* As on any Java Card, a name that the registry lacks is the current application's business. */
static uint16_t select_by_name(struct gp_card *card, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    struct gp_object *named = find_named(card, apdu);

    if (!named)
        return deliver(card, apdu, out);
    uint16_t sw = enter(card, named);

    if (sw != TG_SW_OK)
        return sw;
    /* A chip that has a directory of this name enters it, and answers for itself. */
    if (!gp_domain_of(card, named)) {
        sw = deliver(card, apdu, out);
        if (sw != TG_SW_NO_FILE && sw != TG_SW_WRONG_P1P2)
            return sw;
    }
    put_fci(out, named);
    return card->issuer->state == GP_CARD_LOCKED ? GP_SW_CARD_LOCKED : TG_SW_OK;
}

/* Finds the command's channel and the application there, and takes the channel out of CLA. */
static uint16_t route(struct gp_card *card, struct tg_apdu *apdu)
{
    size_t number = apdu->cla & CHANNEL_BITS;

    if (!gp_registry_is_sound(card->memory))
        return TG_SW_MEMORY_FAILURE;
    if (number >= GP_CHANNELS || !card->session->channels[number].open)
        return GP_SW_NO_CHANNEL;
    apdu->cla &= (uint8_t)~CHANNEL_BITS;
    card->channel = &card->session->channels[number];
    card->current = gp_resolve(card, &card->channel->selected);
    return TG_SW_OK;
}

static bool manages_channels(const struct tg_apdu *apdu)
{
    return (tg_apdu_code(apdu) & ~(SECURE_MESSAGING_BITS << 8)) == GP_MANAGE_CHANNEL;
}

static bool selects_by_name(const struct tg_apdu *apdu)
{
    return tg_apdu_code(apdu) == TG_ISO_SELECT && apdu->p1 == TG_SELECT_BY_NAME;
}

bool gp_platform_passes_t0_on(const struct gp_rom *rom, struct tg_chip_context *chip,
                              const struct tg_apdu *apdu)
{
    struct gp_card card = card_of(rom, chip);
    struct tg_apdu plain = *apdu;
    const struct tg_chip_kind *kind;

    return route(&card, &plain) == TG_SW_OK && card.current &&
           gp_is_selectable(&card, card.current) &&
           gp_hosted_kind(&card, card.current, &kind) == TG_SW_OK && kind->t0_atr.size > 0 &&
           !manages_channels(&plain) && !(selects_by_name(&plain) && find_named(&card, &plain));
}

uint16_t gp_platform_process(const struct gp_rom *rom, struct tg_chip_context *chip,
                             const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct gp_card card = card_of(rom, chip);
    struct tg_apdu plain = *apdu;
    uint16_t sw = route(&card, &plain);
    uint16_t code = tg_apdu_code(&plain);

    if (sw != TG_SW_OK)
        return sw;
    if (card.issuer->state == GP_CARD_TERMINATED) {
        card.current = card.issuer;
        gp_end_secure_channel(&card);
        return code == GP_GET_DATA || code == GP_ISO_GET_DATA ? gp_get_data(&card, &plain, out)
                                                              : TG_SW_UNSUPPORTED;
    }
    if (manages_channels(&plain))
        return manage_channel(&card, &plain, out);
    if (selects_by_name(&plain))
        return select_by_name(&card, &plain, out);
    return deliver(&card, &plain, out);
}
