#include "hal-rpi/nfc_card.h"

#include <string.h>

#include "core/crc.h"
#include "core/scheme/nrg_wire.h"

enum {
    SAK_ISO_DEP = 0x20,
    ATS_INTERFACE_BYTES = 0x70, /* in the format byte, a bit for each that follows */
};

/* ISO 7816-3. */
enum {
    HISTORICAL_MAX = 15,
    DIRECT_CONVENTION = 0x3B,
    TD_FOLLOWS = 0x80,
    OFFERS_T0 = 0x00,
    OFFERS_T1 = 0x01,
};

struct tg_span tg_nfc_uid_of(const nfc_target *card)
{
    const nfc_iso14443a_info *a = &card->nti.nai;

    if (card->nm.nmt == NMT_ISO14443B)
        return TG_SPAN(card->nti.nbi.abtPupi);
    return tg_span_of(a->abtUid, a->szUidLen < sizeof a->abtUid ? a->szUidLen : sizeof a->abtUid);
}

bool tg_nfc_takes_apdus(const nfc_target *card)
{
    return card->nm.nmt == NMT_ISO14443B || (card->nti.nai.btSak & SAK_ISO_DEP);
}

void tg_nfc_put_target(const nfc_target *card, struct tg_writer *out)
{
    struct nrg_target target = {
        .atqa = (uint16_t)TG_LOAD(card->nti.nai.abtAtqa),
        .sak = card->nti.nai.btSak,
        .uid_size = tg_nfc_uid_of(card).size,
    };

    memcpy(target.uid, tg_nfc_uid_of(card).data, target.uid_size);
    nrg_put_target(out, &target);
}

static void put_historical_bytes(const nfc_target *card, struct tg_writer *out)
{
    const nfc_iso14443a_info *a = &card->nti.nai;

    if (card->nm.nmt == NMT_ISO14443B) {
        tg_put_span(out, TG_SPAN(card->nti.nbi.abtApplicationData));
        tg_put_span(out, TG_SPAN(card->nti.nbi.abtProtocolInfo));
        tg_put_u8(out, 0); /* the size of the card's buffer, which libnfc does not keep */
        return;
    }
    if (!tg_nfc_takes_apdus(card)) {
        size_t blocks = nrg_blocks_of_sak(a->btSak);
        uint8_t name = blocks == NRG_BLOCKS_1K ? NRG_NAME_1K : NRG_NAME_4K;
        const uint8_t bytes[] = NRG_HISTORICAL_BYTES(blocks > 0 ? name : NRG_NAME_UNKNOWN);

        tg_put_span(out, TG_SPAN(bytes));
        return;
    }
    struct tg_reader ats =
        tg_reader_of(tg_span_of(a->abtAts, a->szAtsLen <= sizeof a->abtAts ? a->szAtsLen : 0));

    tg_get_span(&ats, (size_t)__builtin_popcount(tg_get_u8(&ats) & ATS_INTERFACE_BYTES));
    while (ats.rest.size > 0 && out->size < out->capacity)
        tg_put_u8(out, tg_get_u8(&ats));
}

void tg_nfc_put_atr(const nfc_target *card, struct tg_writer *atr)
{
    uint8_t bytes[HISTORICAL_MAX];
    struct tg_writer historical = TG_WRITER(bytes);

    put_historical_bytes(card, &historical);
    tg_put_u8(atr, DIRECT_CONVENTION);
    size_t checked = atr->size;

    tg_put_u8(atr, (uint8_t)(TD_FOLLOWS | historical.size));
    tg_put_u8(atr, TD_FOLLOWS | OFFERS_T0);
    tg_put_u8(atr, OFFERS_T1);
    tg_put_span(atr, tg_written(&historical));
    tg_put_u8(atr, tg_xor_of(tg_span_of(&atr->data[checked], atr->size - checked)));
}
