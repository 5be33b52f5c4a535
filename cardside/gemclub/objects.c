/* Creating and deleting objects, and reading and setting their elements by tag. */
#include <stddef.h>
#include <string.h>

#include "cardside/gemclub/state.h"

enum {
    UNREADABLE = 1 << 0,
    FIXED = 1 << 1,
};

struct element {
    uint8_t tag;
    uint8_t offset;
    uint8_t size;
    uint8_t flags;
};

#define AT(type, member) offsetof(struct gemclub_##type, member)
#define ACCESS(group, size)                                                                        \
    { (group), AT(object, update_access), (size), 0 },                                             \
        { (group) + 1, AT(object, update_access), 1, 0 },                                          \
    {                                                                                              \
        (group) + 2, AT(object, read_access), 1, 0                                                 \
    }
#define MACRO(index)                                                                               \
    {                                                                                              \
        GEMCLUB_TAG_MACRO + (index), AT(rule, macros) + (size_t)(index)*GEMCLUB_MACRO_SIZE,        \
            GEMCLUB_MACRO_SIZE, 0                                                                  \
    }

static const struct element elements[] = {
    ACCESS(GEMCLUB_TAG_SYSTEM, 5),
    { GEMCLUB_TAG_CREATE_ACCESS, AT(system, create_access), 1, 0 },
    { GEMCLUB_TAG_PIN, AT(system, pin), 1, 0 },
    { GEMCLUB_TAG_DIRECTORY, AT(system, directory), 1, 0 },
    { GEMCLUB_TAG_CTC, AT(system, ctc), 2, FIXED },
    ACCESS(GEMCLUB_TAG_RECORDS, 2),
    ACCESS(GEMCLUB_TAG_COUNTER, 5),
    { GEMCLUB_TAG_COUNTER_PROOF, AT(counter, proof_key), 1, 0 },
    { GEMCLUB_TAG_AWARD_ACCESS, AT(counter, award_access), 1, 0 },
    { GEMCLUB_TAG_REDEEM_ACCESS, AT(counter, redeem_access), 1, 0 },
    { GEMCLUB_TAG_BALANCE, AT(counter, balance), 3, 0 },
    { GEMCLUB_TAG_CUMULATIVE, AT(counter, cumulative), 3, 0 },
    { GEMCLUB_TAG_VISITS, AT(counter, visits), 2, 0 },
    { GEMCLUB_TAG_AWARD_DATES, AT(counter, award_dates), sizeof(struct gemclub_dates), 0 },
    { GEMCLUB_TAG_REDEEM_DATES, AT(counter, redeem_dates), sizeof(struct gemclub_dates), 0 },
    { GEMCLUB_TAG_RULES_ALLOWED, AT(counter, rules_allowed), 4, 0 },
    { GEMCLUB_TAG_LABEL, AT(counter, label), GEMCLUB_LABEL_SIZE, 0 },
    ACCESS(GEMCLUB_TAG_RULE, 5),
    { GEMCLUB_TAG_RULE_PROOF, AT(rule, proof_key), 1, 0 },
    { GEMCLUB_TAG_USE_ACCESS, AT(rule, use_access), 1, 0 },
    { GEMCLUB_TAG_VERSION, AT(rule, version), 1, 0 },
    MACRO(0),
    MACRO(1),
    MACRO(2),
    MACRO(3),
    ACCESS(GEMCLUB_TAG_CODE, 3),
    { GEMCLUB_TAG_CODE_TRIES, AT(secret, tries), 1, 0 },
    { GEMCLUB_TAG_CODE_VALUE, AT(secret, value), GEMCLUB_MAC_SIZE, UNREADABLE },
    ACCESS(GEMCLUB_TAG_KEY, 3),
    { GEMCLUB_TAG_KEY_TRIES, AT(secret, tries), 1, 0 },
    { GEMCLUB_TAG_KEY_LEFT, AT(secret, value), TG_DES_BLOCK, UNREADABLE },
    { GEMCLUB_TAG_KEY_RIGHT, AT(secret, value) + TG_DES_BLOCK, TG_DES_BLOCK, UNREADABLE },
};

/* NULL if P1 and P2 name none. */
static const struct element *element_of(const struct tg_apdu *apdu)
{
    for (size_t i = 0; i < TG_COUNT(elements) && gemclub_is_sfi(apdu->p2); i++)
        if (elements[i].tag == apdu->p1)
            return &elements[i];
    return NULL;
}

/* NULL if it is an option or a macro that the object was made without. */
static uint8_t *place_of(struct gemclub_object *object, const struct element *element)
{
    bool optional = element->tag >= GEMCLUB_TAG_CUMULATIVE && element->tag <= GEMCLUB_TAG_LABEL;

    if ((optional && !(object->attribute & GEMCLUB_OPTION(element->tag))) ||
        (size_t)element->offset + element->size > TG_LOAD(object->size))
        return NULL;
    return (uint8_t *)object + element->offset;
}

static uint16_t get_information(struct gemclub_card *card)
{
    if (card->apdu->data.size > 0)
        return TG_SW_WRONG_LENGTH;
    if (card->apdu->le != GEMCLUB_INFORMATION_SIZE)
        return TG_SW_WRONG_LE | GEMCLUB_INFORMATION_SIZE;
    tg_put_span(card->out, TG_SPAN(card->memory->serial));
    tg_put_span(card->out, TG_SPAN(card->memory->issuer_reference));
    tg_put_fill(card->out, 0, GEMCLUB_INFORMATION_SIZE - card->out->size);
    return TG_SW_OK;
}

uint16_t gemclub_get_parameter(struct gemclub_card *card)
{
    const struct tg_apdu *apdu = card->apdu;
    const struct element *element = element_of(apdu);
    struct gemclub_object *object;

    if (apdu->p1 == 0 && apdu->p2 == 0)
        return get_information(card);
    if (!element)
        return TG_SW_WRONG_P1P2;
    if (!gemclub_split(card, 0))
        return TG_SW_WRONG_LENGTH;
    uint16_t sw = gemclub_open(card, GEMCLUB_TYPE_OF(apdu->p1), apdu->p2, &object);

    if (sw != TG_SW_OK)
        return sw;
    sw = gemclub_allow_read(card,
                            element->flags & UNREADABLE ? GEMCLUB_LOCKED : object->read_access);
    if (sw != TG_SW_OK)
        return sw;
    const uint8_t *place = place_of(object, element);

    if (!place)
        return TG_SW_NO_REFERENCE;
    tg_put_bytes(card->out, place, element->size);
    return TG_SW_OK;
}

/* Having shown a code says nothing about the one that takes its place. */
static void forget_code(struct gemclub_session *session, const struct gemclub_object *object)
{
    bool all = object->type == GEMCLUB_SYSTEM;
    bool code = object->type == GEMCLUB_CODE;

    if (all || (code && session->pin_shown == object->sfi))
        session->pin_shown = 0;
    if (all || (code && session->code_shown == object->sfi))
        session->code_shown = 0;
}

uint16_t gemclub_set_parameter(struct gemclub_card *card)
{
    const struct element *element = element_of(card->apdu);
    struct gemclub_object *object;

    if (!element)
        return TG_SW_WRONG_P1P2;
    if (!gemclub_split(card, GEMCLUB_TERMINAL_DATA_SIZE + (size_t)element->size))
        return TG_SW_WRONG_LENGTH;
    uint16_t sw = gemclub_open(card, GEMCLUB_TYPE_OF(element->tag), card->apdu->p2, &object);

    if (sw != TG_SW_OK)
        return sw;
    sw = gemclub_begin(card, element->flags & FIXED ? GEMCLUB_LOCKED : object->update_access);
    if (sw != TG_SW_OK)
        return sw;
    uint8_t *place = place_of(object, element);

    if (!place)
        return TG_SW_NO_REFERENCE;
    memcpy(place, gemclub_argument(card).data, element->size);
    if (element->flags & UNREADABLE) {
        object->failures = 0;
        forget_code(card->session, object);
        if (object->type == GEMCLUB_KEY && card->signs)
            gemclub_wrap_half(TG_DECRYPT, &card->key, place);
    }
    return gemclub_answer(card);
}

static bool names_object(const struct tg_apdu *apdu)
{
    return apdu->p1 >= GEMCLUB_SYSTEM && apdu->p1 <= GEMCLUB_KEY && gemclub_is_sfi(apdu->p2);
}

uint16_t gemclub_create_object(struct gemclub_card *card)
{
    const struct tg_apdu *apdu = card->apdu;
    struct gemclub_object *object;
    uint16_t sw = GEMCLUB_SW_INVALID;

    if (!names_object(apdu))
        return TG_SW_WRONG_P1P2;
    if (!gemclub_split(card, GEMCLUB_TERMINAL_DATA_SIZE + GEMCLUB_ATTRIBUTES_SIZE))
        return TG_SW_WRONG_LENGTH;
    if (card->system) {
        sw = gemclub_begin(card, card->system->create_access);
    } else if (apdu->p1 == GEMCLUB_SYSTEM && !gemclub_next(card->store, NULL)) {
        /* An erased card has no counter to raise and no condition to meet. */
        gemclub_defer(card);
        sw = TG_SW_OK;
    }
    if (sw == TG_SW_OK)
        sw = gemclub_add(card->store, apdu->p1, apdu->p2, gemclub_argument(card), &object);
    return sw == TG_SW_OK ? gemclub_answer(card) : sw;
}

uint16_t gemclub_delete_object(struct gemclub_card *card)
{
    const struct tg_apdu *apdu = card->apdu;
    struct gemclub_object *object;

    if (!names_object(apdu))
        return TG_SW_WRONG_P1P2;
    if (!gemclub_split(card, GEMCLUB_TERMINAL_DATA_SIZE))
        return TG_SW_WRONG_LENGTH;
    uint16_t sw = gemclub_open(card, apdu->p1, apdu->p2, &object);

    if (sw == TG_SW_OK)
        sw = gemclub_begin(card, object->update_access);
    if (sw != TG_SW_OK)
        return sw;
    bool own_key =
        object->type == GEMCLUB_KEY && object->sfi == (object->update_access & GEMCLUB_SFI_BITS);

    /* What is gone cannot sign, nor count. */
    if (object->type == GEMCLUB_SYSTEM && card->signs)
        card->receipt.ctc = 0;
    if (object->type == GEMCLUB_SYSTEM || own_key)
        card->signs = false;
    forget_code(card->session, object);
    if (object->type == GEMCLUB_SYSTEM)
        tg_wipe(card->store, sizeof *card->store);
    else
        gemclub_remove(card->store, object);
    return gemclub_answer(card);
}
