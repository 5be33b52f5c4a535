/* The card's commands that need no key, and that more than one operation sends. */
#include "core/hex.h"
#include "terminal/scheme/gemclub_work.h"

enum tg_status gemclub_select_programme(struct tg_link *card, const struct gemclub_profile *profile,
                                        struct tg_error *error)
{
    struct tg_command select =
        tg_command_of(&gemclub_card_dictionary, TG_ISO_SELECT, TG_SELECT_BY_NAME, 0,
                      tg_blob_bytes(&profile->aid), TG_LE_NONE);
    struct tg_answer answer;

    return tg_link_call(card, &select, &answer, error);
}

enum tg_status gemclub_read_identity(struct tg_link *card, struct gemclub_identity *identity,
                                     char id[TG_CARD_ID_SIZE], struct tg_error *error)
{
    uint8_t record[GEMCLUB_IDENTITY_SIZE];
    struct tg_command read = gemclub_read_record(GEMCLUB_SFI_IDENTITY, 1, sizeof record);

    if (tg_link_fetch(card, &read, record, sizeof record, error) != TG_OK)
        return error->status;
    struct tg_reader in = tg_reader_of(TG_SPAN(record));

    *identity = gemclub_get_identity(&in);
    if (!tg_reader_done(&in))
        return tg_fail(error, TG_ERR_ANSWER, "%s has a malformed identity record", card->name);
    tg_hex_format(TG_SPAN(identity->number), id, TG_CARD_ID_SIZE);
    return TG_OK;
}

enum tg_reason gemclub_fetch_record(struct tg_tap *tap, uint8_t sfi, void *out, size_t size)
{
    struct tg_command read = gemclub_read_record(sfi, 1, size);

    return tg_tap_fetch_from_card(tap, &read, out, size, TG_REASON_CARD_REFUSED);
}
