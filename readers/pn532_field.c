#include "readers/pn532_field.h"

#include <string.h>

#include "core/random.h"
#include "readers/pn532_nrg.h"

enum {
    AUTOMATIC_RATS = 0x10, /* of SetParameters */
};

/* ISO 14443-3. */
enum {
    SINGLE_UID = 4,
    RANDOM_UID_TAG = 0x08,
    CASCADE_TAG = 0x88,
    ATQA_SINGLE = 0x0004,
    ATQA_DOUBLE = 0x0344,
    SAK_ISO_DEP = 0x20,
    ATQB_TAG = 0x50,
};

struct tg_pn532_card *tg_pn532_active_card(struct tg_pn532_chip *chip, uint8_t number)
{
    for (size_t i = 0; i < TG_COUNT(chip->cards); i++) {
        struct tg_pn532_card *card = &chip->cards[i];

        if (card->link && card->state == TG_PN532_ACTIVE && card->number == number)
            return card;
    }
    return NULL;
}

void tg_pn532_cut_field(struct tg_pn532_chip *chip)
{
    for (size_t i = 0; i < TG_COUNT(chip->cards); i++)
        chip->cards[i].state = TG_PN532_UNPOWERED;
}

static void power_up(const struct tg_pn532_chip *chip, struct tg_pn532_card *card)
{
    uint8_t atr[TG_ATR_MAX];
    struct tg_writer out = TG_WRITER(atr);
    struct tg_error ignored; /* a saved card has no reset, and a torn one fails its next command */

    tg_link_reset(card->link, &out, &ignored);
    /* Anticollision is no command, so it goes past whatever counts or traces those. */
    if (nrg_is_atr(tg_written(&out)))
        nrg_link_identify(tg_link_innermost(card->link), &card->target, &card->is_nrg, &ignored);
    if (card->is_nrg) {
        memcpy(card->uid, card->target.uid, sizeof card->uid);
        return;
    }
    memcpy(card->uid, card->link->identity, sizeof card->uid);
    if (chip->looks.random_uid) {
        tg_random_fill(tg_random_system(), card->uid, sizeof card->uid);
        card->uid[0] = RANDOM_UID_TAG;
    }
    /* A fixed UID must not pass for one of the tags, at either cascade level. */
    if (!chip->looks.random_uid && (card->uid[0] & 0x7F) == RANDOM_UID_TAG)
        card->uid[0]++;
    if (card->uid[3] == CASCADE_TAG)
        card->uid[3]++;
}

void tg_pn532_put_target(const struct tg_pn532_chip *chip, const struct tg_pn532_card *card,
                         struct tg_writer *out)
{
    /* Both: frames of 256 bytes, 106 kbit/s, 77 ms to answer, a card identifier. */
    static const uint8_t ats[] = { 0x05, 0x78, 0x80, 0x80, 0x02 };
    static const uint8_t protocol_info[] = { 0x00, 0x81, 0x81 };
    uint8_t uid_size = chip->looks.random_uid ? SINGLE_UID : sizeof card->uid;

    tg_put_u8(out, card->number);
    if (card->is_nrg) {
        tg_put_u16(out, card->target.atqa);
        tg_put_u8(out, card->target.sak);
        tg_put_u8(out, SINGLE_UID);
        tg_put_bytes(out, card->uid, SINGLE_UID);
        return;
    }
    if (chip->looks.type_b) {
        tg_put_u8(out, ATQB_TAG);
        tg_put_bytes(out, card->uid, SINGLE_UID);
        tg_put_u32(out, 0); /* application data */
        tg_put_span(out, TG_SPAN(protocol_info));
        tg_put_u8(out, 1); /* the size of the answer to ATTRIB */
        tg_put_u8(out, card->number);
        return;
    }
    tg_put_u16(out, uid_size == SINGLE_UID ? ATQA_SINGLE : ATQA_DOUBLE);
    tg_put_u8(out, SAK_ISO_DEP);
    tg_put_u8(out, uid_size);
    tg_put_bytes(out, card->uid, uid_size);
    if (chip->parameters & AUTOMATIC_RATS)
        tg_put_span(out, TG_SPAN(ats));
}

/* As a host names a UID: a long one follows the cascade tag. Empty names any. */
static bool has_uid(const struct tg_pn532_card *card, struct tg_span uid)
{
    struct tg_reader in = tg_reader_of(uid);

    if (uid.size > SINGLE_UID)
        tg_get_u8(&in);
    struct tg_span rest = tg_get_rest(&in);

    return rest.size == 0 ||
           (rest.size <= sizeof card->uid && tg_span_equal(rest, tg_span_of(card->uid, rest.size)));
}

uint8_t tg_pn532_search(struct tg_pn532_chip *chip, uint8_t most, struct tg_span uid)
{
    uint8_t found = 0;

    if (chip->faded) {
        chip->faded = false;
        return 0;
    }
    for (size_t i = 0; i < TG_COUNT(chip->cards); i++) {
        struct tg_pn532_card *card = &chip->cards[i];
        bool is_fresh =
            card->state == TG_PN532_UNPOWERED || (card->is_nrg && card->state == TG_PN532_ACTIVE);
        bool is_called = uid.size > 0 && card->state != TG_PN532_MUTE;

        card->number = 0;
        if (!card->link || found == most || !(is_fresh || is_called))
            continue;
        if (is_fresh || card->is_nrg)
            power_up(chip, card);
        if (has_uid(card, uid) && !(card->is_nrg && chip->looks.type_b)) {
            card->state = TG_PN532_ACTIVE;
            card->number = ++found;
        }
    }
    tg_pn532_nrg_forget(chip);
    chip->command_size = 0;
    chip->unfetched = tg_reader_of(TG_NO_BYTES);
    return found;
}
