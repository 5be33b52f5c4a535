/* Record files, and the EMV directory that one of them can be. */
#include <string.h>

#include "cardside/gemclub/state.h"
#include "chipos/commands.h"
#include "chipos/fci.h"
#include "core/tlv.h"

enum {
    NAME_MAX_SIZE = 16,
    PAST_THE_LAST = 0,
};

struct record {
    uint8_t *length; /* its content follows; NULL if there is no such record */
    size_t room;     /* from there to the end of the file */
};

/* By number, from 1. For PAST_THE_LAST, where the next one would go. */
static struct record find_record(struct gemclub_object *file, size_t number)
{
    struct record at = { (uint8_t *)(file + 1), TG_LOAD(file->size) - sizeof *file };

    for (size_t i = 1; at.room > 0 && *at.length != 0; i++) {
        size_t space = GEMCLUB_RECORD_SPACE(*at.length);

        if (space > at.room)
            return (struct record){ NULL, 0 };
        if (i == number)
            return at;
        at = (struct record){ at.length + space, at.room - space };
    }
    return number == PAST_THE_LAST ? at : (struct record){ NULL, 0 };
}

static bool has_mac(const struct tg_apdu *apdu)
{
    return apdu->cla != 0;
}

static bool names_record(const struct tg_apdu *apdu)
{
    return apdu->p1 != 0 && gemclub_is_sfi(tg_record_sfi(apdu)) &&
           tg_record_mode(apdu) == TG_RECORD_BY_NUMBER;
}

/* Empty if the length is wrong. With a MAC, all of it has to fit in the card's buffer. */
static struct tg_span content_of(struct gemclub_card *card)
{
    struct tg_span data = card->apdu->data;

    if (!has_mac(card->apdu))
        return data;
    if (data.size <= GEMCLUB_MAC_SIZE || !gemclub_split(card, data.size - GEMCLUB_MAC_SIZE))
        return TG_NO_BYTES;
    return tg_span_of(card->request.body, card->request.size);
}

static uint16_t allow_write(struct gemclub_card *card, const struct gemclub_object *file)
{
    uint8_t method = file->update_access & GEMCLUB_METHOD_BITS;

    if (has_mac(card->apdu) && (method == GEMCLUB_FREE || method == GEMCLUB_BY_CODE))
        return TG_SW_CONDITIONS;
    return gemclub_allow(card, file->update_access);
}

static uint16_t write_record(struct gemclub_card *card, struct record record,
                             struct tg_span content)
{
    *record.length = (uint8_t)content.size;
    memcpy(record.length + 1, content.data, content.size);
    return has_mac(card->apdu) ? gemclub_answer(card) : TG_SW_OK;
}

uint16_t gemclub_append_record(struct gemclub_card *card)
{
    const struct tg_apdu *apdu = card->apdu;
    struct tg_span content = content_of(card);
    uint8_t sfi = tg_record_sfi(apdu);
    struct gemclub_object *file;

    if (apdu->p1 != 0 || !gemclub_is_sfi(sfi) || tg_record_mode(apdu) != 0)
        return TG_SW_WRONG_P1P2;
    if (content.size == 0)
        return TG_SW_WRONG_LENGTH;
    uint16_t sw = gemclub_count(card);

    if (sw == TG_SW_OK)
        sw = gemclub_open(card, GEMCLUB_RECORDS, sfi, &file);
    if (sw == TG_SW_OK)
        sw = allow_write(card, file);
    if (sw != TG_SW_OK)
        return sw;
    struct record record = find_record(file, PAST_THE_LAST);

    if (!record.length || GEMCLUB_RECORD_SPACE(content.size) > record.room)
        return TG_SW_NO_SPACE;
    return write_record(card, record, content);
}

uint16_t gemclub_update_record(struct gemclub_card *card)
{
    const struct tg_apdu *apdu = card->apdu;
    struct tg_span content = content_of(card);
    struct gemclub_object *file;

    if (!names_record(apdu))
        return TG_SW_WRONG_P1P2;
    if (content.size == 0)
        return TG_SW_WRONG_LENGTH;
    uint16_t sw = gemclub_open(card, GEMCLUB_RECORDS, tg_record_sfi(apdu), &file);

    if (sw == TG_SW_OK)
        sw = gemclub_count(card);
    if (sw == TG_SW_OK)
        sw = allow_write(card, file);
    if (sw != TG_SW_OK)
        return sw;
    struct record record = find_record(file, apdu->p1);

    if (!record.length)
        return TG_SW_NO_RECORD;
    if (*record.length != content.size)
        return TG_SW_NO_SPACE;
    return write_record(card, record, content);
}

uint16_t gemclub_get_record(struct gemclub_card *card)
{
    const struct tg_apdu *apdu = card->apdu;
    struct gemclub_object *file;

    if (!names_record(apdu))
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size > 0)
        return TG_SW_WRONG_LENGTH;
    uint16_t sw = gemclub_open(card, GEMCLUB_RECORDS, tg_record_sfi(apdu), &file);

    if (sw != TG_SW_OK)
        return sw;
    struct record record = find_record(file, apdu->p1);

    if (!record.length)
        return TG_SW_NO_RECORD;
    sw = gemclub_allow_read(card, file->read_access);
    if (sw != TG_SW_OK)
        return sw;
    if (gemclub_le(apdu) > *record.length)
        return TG_SW_WRONG_LE | *record.length;
    tg_put_bytes(card->out, record.length + 1, apdu->le);
    return TG_SW_OK;
}

static bool is_named(struct tg_span name, struct tg_span start)
{
    return name.size <= NAME_MAX_SIZE && tg_span_starts_with(name, start);
}

/* The first application's name in a directory record; empty if it has none. */
static struct tg_span name_in(struct record record)
{
    struct tg_span value = tg_span_of(record.length + 1, *record.length);
    struct tg_span inner;

    /* The record's own template may be left out. */
    if (tg_tlv_find(value, GEMCLUB_TAG_DIRECTORY_RECORD, &inner))
        value = inner;
    if (!tg_tlv_find(value, GEMCLUB_TAG_APPLICATION, &inner) ||
        !tg_tlv_find(inner, GEMCLUB_TAG_AID, &value))
        return TG_NO_BYTES;
    return value;
}

uint16_t gemclub_select(struct gemclub_card *card)
{
    const struct tg_apdu *apdu = card->apdu;
    struct tg_span name = ecard_pse_name;
    struct gemclub_object *directory;

    if (apdu->p1 != TG_SELECT_BY_NAME || apdu->p2 != 0)
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size == 0 || apdu->data.size > NAME_MAX_SIZE)
        return TG_SW_WRONG_LENGTH;
    if (!card->system)
        return GEMCLUB_SW_INVALID;
    if (card->system->directory == 0)
        return TG_SW_NO_FILE;
    uint16_t sw = gemclub_open(card, GEMCLUB_RECORDS, card->system->directory, &directory);

    if (sw != TG_SW_OK)
        return sw;
    for (size_t number = 1; !is_named(name, apdu->data); number++) {
        struct record record = find_record(directory, number);

        if (!record.length)
            return TG_SW_NO_FILE;
        name = name_in(record);
    }
    const uint8_t proprietary[] = { ECARD_TAG_DIRECTORY_SFI, 1, directory->sfi };

    tg_put_fci(card->out, name, TG_SPAN(proprietary));
    return TG_SW_OK;
}
