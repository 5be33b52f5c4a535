/* The application around the purse: its FCI, its PIN, its lock and its holder's identity. */
#include "cardside/pboc/state.h"
#include "chipos/fci.h"
#include "core/tlv.h"

enum {
    FCI_KIND_BITS = 0xE0, /* of a key file's choice for the FCI, above an SFI */
    FCI_ISSUER_FILE = 0x80,
    FCI_FILE_MAX = 200, /* leaves room for the name and the tags */
};

static struct tg_file *directory_of(const struct pboc_card *card)
{
    return tg_fs_by_number(card->os.fs, card->os.session->selection.directory);
}

uint16_t pboc_card_check_lock(const struct pboc_card *card)
{
    const struct tg_file *directory = directory_of(card);

    if (!directory || directory->attributes[TG_TIMECOS_LOCK] == PBOC_CARD_OPEN)
        return TG_SW_OK;
    return directory->attributes[TG_TIMECOS_LOCK] == PBOC_CARD_BLOCKED ? TG_SW_UNSUPPORTED
                                                                       : PBOC_SW_LOCKED;
}

/* Empty unless the directory has a binary file of that SFI. */
static struct tg_span binary_file(const struct pboc_card *card, uint8_t sfi)
{
    const struct tg_file *file =
        tg_fs_by_sfi(card->os.fs, card->os.session->selection.directory, sfi);

    return file && file->kind == TG_FILE_BINARY ? tg_file_body(file) : TG_NO_BYTES;
}

static void put_fci(const struct pboc_card *card, const struct tg_file *directory,
                    struct tg_writer *out)
{
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer proprietary = TG_WRITER(bytes);
    const struct tg_file *keys = tg_timecos_key_file(card->os.fs, directory->number);
    uint8_t choice = keys ? keys->attributes[TG_TIMECOS_FCI_FILE] : 0;
    struct tg_span shown = binary_file(card, choice & (uint8_t)~FCI_KIND_BITS);

    if ((choice & FCI_KIND_BITS) == FCI_ISSUER_FILE && shown.size > 0 && shown.size <= FCI_FILE_MAX)
        tg_put_tlv(&proprietary, PBOC_TAG_ISSUER_FILE, shown);
    tg_put_fci(out, tg_file_body(directory), tg_written(&proprietary));
}

uint16_t pboc_card_select(struct pboc_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    uint8_t bytes[TG_ANSWER_MAX];
    struct tg_writer bare_fci = TG_WRITER(bytes);
    uint16_t sw = tg_timecos_process(&card->os, apdu, &bare_fci);

    if (sw != TG_SW_OK || card->os.session->selection.file != TG_FS_NO_FILE)
        return sw;
    tg_timecos_enter_directory(&card->os);
    card->session->pin_verified = false;
    sw = pboc_card_check_lock(card);
    if (sw == TG_SW_OK && bare_fci.size > 0)
        put_fci(card, directory_of(card), out);
    return sw;
}

uint16_t pboc_card_verify(struct pboc_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    uint16_t sw = tg_timecos_verify(&card->os, apdu, out);

    card->session->pin_verified = sw == TG_SW_OK;
    return sw;
}

static uint16_t set_lock(struct pboc_card *card, const struct tg_apdu *apdu,
                         enum pboc_card_lock lock)
{
    struct tg_file *directory = directory_of(card);
    struct tg_writer nothing = tg_writer_of(NULL, 0);
    struct tg_timecos_key key;

    if (!directory)
        return TG_SW_NO_FILE;
    if (pboc_card_check_lock(card) == PBOC_SW_LOCKED)
        return PBOC_SW_LOCKED;
    if (apdu->data.size != PBOC_MAC_SIZE)
        return TG_SW_WRONG_LENGTH;
    uint16_t sw = tg_timecos_unwrap(&card->os, apdu, TG_TIMECOS_WITH_MAC,
                                    TG_TIMECOS_MAINTENANCE_KEY, 0, &key, &nothing);

    if (sw == TG_SW_OK)
        directory->attributes[TG_TIMECOS_LOCK] = (uint8_t)lock;
    return sw == TG_SW_MAC_WRONG ? PBOC_SW_BAD_MAC : sw;
}

uint16_t pboc_card_block(struct pboc_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    (void)out;
    if (apdu->p1 != 0 || apdu->p2 > PBOC_BLOCK_FOR_GOOD)
        return TG_SW_WRONG_P1P2;
    return set_lock(card, apdu, apdu->p2 ? PBOC_CARD_BLOCKED_FOR_GOOD : PBOC_CARD_BLOCKED);
}

uint16_t pboc_card_unblock(struct pboc_card *card, const struct tg_apdu *apdu,
                           struct tg_writer *out)
{
    (void)out;
    return set_lock(card, apdu, PBOC_CARD_OPEN);
}

/* Its key is issued with a use right of never, which shuts out all other commands. */
uint16_t pboc_card_identify(struct pboc_card *card, const struct tg_apdu *apdu,
                            struct tg_writer *out)
{
    uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE];
    uint8_t request[PBOC_IDENTIFY_REQUEST_SIZE];
    uint8_t mac[PBOC_MAC_SIZE];
    struct tg_writer covered = TG_WRITER(request);
    struct tg_span identity = binary_file(card, PBOC_SFI_SUBAPPLICATION);
    struct tg_reader stored = tg_reader_of(identity);
    struct pboc_subapplication own = pboc_get_subapplication(&stored);
    struct tg_reader in = tg_reader_of(apdu->data);
    struct tg_span enterprise = tg_get_span(&in, sizeof own.enterprise);
    uint8_t index = tg_get_u8(&in);
    struct tg_span sam_random = tg_get_span(&in, PBOC_RANDOM_SIZE);
    struct tg_span mac1 = tg_get_span(&in, PBOC_MAC_SIZE);
    struct tg_timecos_key key;
    uint16_t sw = tg_timecos_find_key(card->os.fs, card->os.session->selection.directory,
                                      TG_TIMECOS_MAC_KEY, 0, &key);

    if (!tg_reader_done(&in))
        return TG_SW_WRONG_LENGTH;
    if (sw != TG_SW_OK)
        return sw;
    if (tg_timecos_take_challenge(&card->os, challenge) != PBOC_RANDOM_SIZE)
        return TG_SW_CONDITIONS;
    if (!tg_reader_done(&stored) || index != own.index ||
        !tg_span_equal(enterprise, TG_SPAN(own.enterprise)))
        return TG_SW_NO_REFERENCE;
    struct pboc_key session = pboc_identify_session(key.value, challenge, sam_random.data);

    pboc_put_identify_request(&covered, own.enterprise, own.index);
    pboc_identify_mac1(&session, request, mac);
    sw = tg_secret_equal(mac1, TG_SPAN(mac)) ? TG_SW_OK : PBOC_SW_BAD_MAC;
    if (sw == TG_SW_OK) {
        pboc_identify_mac2(&session, identity.data, sam_random.data, mac);
        tg_put_span(out, identity);
        tg_put_span(out, TG_SPAN(mac));
    }
    tg_wipe(&session, sizeof session);
    return sw;
}
