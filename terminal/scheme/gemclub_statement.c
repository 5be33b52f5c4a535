/* Reading a GemClub card's points with no key, and so with no proof. It keeps no history. */
#include "terminal/scheme/gemclub_work.h"

enum tg_status gemclub_read_statement(struct tg_link *card, const void *profile,
                                      struct tg_statement *statement, struct tg_error *error)
{
    struct tg_command read = gemclub_read_parameter(GEMCLUB_TAG_BALANCE, GEMCLUB_SFI_POINTS);
    struct gemclub_identity identity = { 0 };
    uint8_t balance[GEMCLUB_BALANCE_SIZE];

    if (gemclub_select_programme(card, profile, error) != TG_OK ||
        gemclub_read_identity(card, &identity, statement->card, error) != TG_OK ||
        tg_link_fetch(card, &read, balance, sizeof balance, error) != TG_OK)
        return error->status;
    statement->balance = TG_LOAD(balance);
    statement->expiry.wall = identity.last_day * TG_DAY;
    return TG_OK;
}
