/* A change to an NRG card: worked out in full, and then written so that a tear cannot split it. */
#include <string.h>

#include "terminal/scheme/nrg_work.h"

_Static_assert((int)TG_STAMP_SIZE == NRG_BLOCK_SIZE, "a stamp is one block");
_Static_assert(NRG_PRODUCT_BLOCKS <= NRG_STAMPS + 1, "a change holds the whole product file");

void nrg_trail_of(const struct nrg_reading *card, struct tg_trail *trail)
{
    struct tg_reader in = tg_reader_of(tg_span_of(card->stamps, sizeof card->stamps));

    *trail = (struct tg_trail){ .spent = card->head.spent };
    while (trail->count < card->stamps_read && tg_get_stamp(&in, &trail->stamps[trail->count]))
        trail->count++;
}

static struct tg_writer add_draft(struct nrg_change *change, enum nrg_key key, uint8_t block)
{
    struct nrg_draft *draft = &change->drafts[change->draft_count++];

    *draft = (struct nrg_draft){ .block = block, .key = key };
    return TG_WRITER(draft->data);
}

static bool counts_place(const struct nrg_head *head, uint8_t place)
{
    return memchr(head->places, place, sizeof head->places) != NULL;
}

/* A stamp that is on the card stays where it is, so a tap writes only its own. */
static uint8_t place_stamp(const struct nrg_reading *card, struct nrg_change *change,
                           const struct tg_stamp *stamp)
{
    uint8_t bytes[TG_STAMP_SIZE];
    struct tg_writer out = TG_WRITER(bytes);
    uint8_t place = 1;

    tg_put_stamp(&out, stamp);
    for (size_t i = 0; i < card->stamps_read; i++)
        if (memcmp(card->stamps[i], bytes, sizeof bytes) == 0)
            return card->head.places[i];
    while (counts_place(&card->head, place) || counts_place(&change->head, place))
        place++;
    out = add_draft(change, NRG_KEY_DEBIT, nrg_stamp_block(place));
    tg_put_span(&out, TG_SPAN(bytes));
    return place;
}

struct nrg_change nrg_change_money(const struct nrg_reading *card, const struct nrg_record *record,
                                   const struct tg_trail *trail)
{
    struct nrg_change change = {
        .head = { .counter = card->head.counter + 1,
                  .edition = card->head.edition,
                  .balance = card->head.balance + (uint32_t)record->amount,
                  .spent = trail->spent < NRG_U24_MAX ? (uint32_t)trail->spent : NRG_U24_MAX },
        .amount = record->amount,
    };
    size_t unread = card->stamps_read;

    for (size_t i = 0; i < NRG_STAMPS; i++) {
        if (i < trail->count)
            change.head.places[i] = place_stamp(card, &change, &trail->stamps[i]);
        else if (unread < NRG_STAMPS)
            change.head.places[i] = card->head.places[unread++];
    }
    struct tg_writer out = add_draft(&change, NRG_KEY_DEBIT, nrg_log_block(change.head.counter));

    nrg_put_record(&out, record);
    return change;
}

struct nrg_change nrg_change_product(const struct nrg_reading *card,
                                     const uint8_t file[NRG_PRODUCT_SIZE])
{
    struct nrg_change change = { .head = card->head };
    struct tg_reader in = tg_reader_of(tg_span_of(file, NRG_PRODUCT_SIZE));

    change.head.edition++;
    for (size_t i = 0; i < NRG_PRODUCT_BLOCKS; i++) {
        struct tg_writer out =
            add_draft(&change, NRG_KEY_PRODUCT, nrg_product_block(change.head.edition, i));

        tg_put_span(&out, tg_get_span(&in, NRG_BLOCK_SIZE));
    }
    return change;
}

/* An ACK is four bits, which noise can make. */
static enum tg_status write_head(struct nrg_channel *channel, const struct nrg_head *head,
                                 struct tg_error *error)
{
    uint8_t written[NRG_BLOCK_SIZE], found[NRG_BLOCK_SIZE];

    nrg_head_encode(head, written);
    if (nrg_write(channel, NRG_KEY_DEBIT, nrg_head_block(head), written, error) != TG_OK ||
        nrg_read(channel, NRG_KEY_DEBIT, nrg_head_block(head), found, error) != TG_OK)
        return error->status;
    if (memcmp(written, found, sizeof found) != 0)
        return tg_fail(error, TG_ERR_ANSWER, "%s did not keep what was written",
                       channel->card->name);
    return TG_OK;
}

enum tg_status nrg_change_commit(struct nrg_reading *card, const struct nrg_change *change,
                                 struct tg_error *error)
{
    enum nrg_key key = change->amount > 0 ? NRG_KEY_CREDIT : NRG_KEY_DEBIT;

    for (size_t i = 0; i < change->draft_count; i++) {
        const struct nrg_draft *draft = &change->drafts[i];

        if (nrg_write(&card->channel, draft->key, draft->block, draft->data, error) != TG_OK)
            return error->status;
    }
    /* This also mends the other block, and leaves the good one alone. */
    if ((change->amount != 0 || !card->other_agrees) &&
        nrg_move(&card->channel, key, card->good_block, change->amount, card->other_block, error) !=
            TG_OK)
        return error->status;
    return write_head(&card->channel, &change->head, error);
}

enum tg_status nrg_change_back_up(struct nrg_reading *card, const struct nrg_change *change,
                                  struct tg_error *error)
{
    if (change->amount == 0)
        return TG_OK;
    return nrg_move(&card->channel, NRG_KEY_DEBIT, card->other_block, 0, card->good_block, error);
}
