/* Listing what is on the card, and life cycles. */
#include "chipos/gp/internal.h"

enum {
    OS_VERSION = 0x0200,
    TRANSACTION_BUFFER = 0x0EFF,
    PROFILE_CONSTANT = 0x00010000,
    RAM_SIZE = 6 * 1024,
};

/* The registry, then the packages in ROM. False past the last. */
static bool entry_at(const struct gp_card *card, size_t index, struct gp_entry *entry)
{
    size_t count = card->memory->registry.count;

    if (index < count) {
        const struct gp_object *object = &card->issuer[index];

        *entry =
            (struct gp_entry){ object->subject, object->aid, object->state, object->privileges };
        if (object == gp_default_application(card))
            entry->privileges |= GP_PRIVILEGE_DEFAULT;
        return true;
    }
    const struct gp_builtin *package = gp_rom_at(card, index - count);

    if (package)
        *entry = (struct gp_entry){ GP_OF_LOAD_FILES, package->package, GP_LOADED, 0 };
    return package != NULL;
}

static bool append(struct tg_writer *out, const struct tg_writer *line)
{
    bool fits = line->size <= out->capacity - out->size;

    if (fits)
        tg_put_span(out, tg_written(line));
    return fits;
}

uint16_t gp_get_status(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct gp_secure *secure = &card->channel->secure;
    struct tg_span prefix = TG_NO_BYTES;
    struct gp_entry entry;

    if (apdu->p1 == GP_OF_MODULES)
        return TG_SW_UNSUPPORTED;
    if ((apdu->p1 != GP_OF_CARD && apdu->p1 != GP_OF_APPLICATIONS &&
         apdu->p1 != GP_OF_LOAD_FILES) ||
        (apdu->p2 & ~(GP_STATUS_NEXT | GP_STATUS_TAGGED)))
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size > 0 && !tg_tlv_find(apdu->data, GP_TAG_AID, &prefix))
        return TG_SW_WRONG_DATA;
    if (!(apdu->p2 & GP_STATUS_NEXT))
        secure->next = 0;
    else if (!card->continues || secure->listed != apdu->p1)
        return TG_SW_CONDITIONS;
    for (; entry_at(card, secure->next, &entry); secure->next++) {
        uint8_t buffer[TG_DATA_MAX];
        struct tg_writer line = TG_WRITER(buffer);

        if (entry.subject == apdu->p1 && tg_span_starts_with(gp_aid_bytes(&entry.aid), prefix))
            gp_put_entry(&line, &entry, apdu->p2 & GP_STATUS_TAGGED);
        if (!append(out, &line)) {
            secure->expected = GP_GET_STATUS;
            secure->listed = apdu->p1;
            return GP_SW_MORE_ENTRIES;
        }
    }
    return out->size > 0 ? TG_SW_OK : TG_SW_NO_REFERENCE;
}

static uint16_t set_card_state(struct gp_object *issuer, uint8_t state)
{
    static const struct {
        uint8_t from, to;
    } steps[] = {
        { GP_CARD_OP_READY, GP_CARD_INITIALIZED },
        { GP_CARD_INITIALIZED, GP_CARD_SECURED },
        { GP_CARD_SECURED, GP_CARD_LOCKED },
        { GP_CARD_LOCKED, GP_CARD_SECURED },
    };
    bool allowed = state == GP_CARD_TERMINATED;

    for (size_t i = 0; i < TG_COUNT(steps); i++)
        allowed = allowed || (steps[i].from == issuer->state && steps[i].to == state);
    if (allowed)
        issuer->state = state;
    return allowed ? TG_SW_OK : TG_SW_CONDITIONS;
}

uint16_t gp_set_status(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct gp_object *object = gp_find(card, apdu->data);

    (void)out;
    if (apdu->p1 == GP_OF_CARD)
        return set_card_state(card->issuer, apdu->p2);
    if (apdu->p1 != GP_OF_APPLICATIONS)
        return TG_SW_WRONG_P1P2;
    if (!object || object->subject != GP_OF_APPLICATIONS)
        return TG_SW_NO_REFERENCE;
    if (!((object->state ^ apdu->p2) & GP_LOCKED))
        return TG_SW_CONDITIONS;
    object->state ^= GP_LOCKED;
    return TG_SW_OK;
}

uint16_t gp_get_card_profile(struct gp_card *card, const struct tg_apdu *apdu,
                             struct tg_writer *out)
{
    if (apdu->data.size > 0)
        return TG_SW_WRONG_LENGTH;
    tg_put_u16(out, OS_VERSION);
    tg_put_u16(out, RAM_SIZE);
    tg_put_u16(out, (uint16_t)gp_free_space(card));
    tg_put_u16(out, TRANSACTION_BUFFER);
    tg_put_u16(out, GP_CHANNELS);
    tg_put_u32(out, PROFILE_CONSTANT);
    return TG_SW_OK;
}

uint16_t gp_get_card_info(struct gp_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct gp_entry entry;

    if (apdu->p1 != 0 || apdu->p2 != 0)
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size > 0)
        return TG_SW_WRONG_LENGTH;
    for (size_t i = 0; entry_at(card, i, &entry); i++) {
        uint8_t buffer[TG_DATA_MAX];
        struct tg_writer line = TG_WRITER(buffer);

        gp_put_entry(&line, &entry, false);
        tg_put_u16(&line, 0);
        if (entry.subject != GP_OF_LOAD_FILES && !append(out, &line))
            return GP_SW_MORE_ENTRIES;
    }
    return TG_SW_OK;
}
