/* A change to an NRG card: worked out in full, and then written so that a tear cannot split it. */
#ifndef TG_TERMINAL_SCHEME_NRG_CHANGE_H
#define TG_TERMINAL_SCHEME_NRG_CHANGE_H

#include "terminal/fares/trail.h"
#include "terminal/scheme/nrg_reading.h"

struct nrg_change {
    struct nrg_head head;
    int32_t amount;
    /* Blocks that the card's present head does not count. */
    struct nrg_draft {
        uint8_t block;
        enum nrg_key key;
        uint8_t data[NRG_BLOCK_SIZE];
    } drafts[NRG_STAMPS + 1];
    size_t draft_count;
};

/* These need the card's stamps to have been read. */
void nrg_trail_of(const struct nrg_reading *card, struct tg_trail *trail);
struct nrg_change nrg_change_money(const struct nrg_reading *card, const struct nrg_record *record,
                                   const struct tg_trail *trail);

struct nrg_change nrg_change_product(const struct nrg_reading *card,
                                     const uint8_t file[NRG_PRODUCT_SIZE]);

/* Writes the head last, and reads it back. */
enum tg_status nrg_change_commit(struct nrg_reading *card, const struct nrg_change *change,
                                 struct tg_error *error);

/* Afterwards, makes both value blocks alike. The purse is sound without this. */
enum tg_status nrg_change_back_up(struct nrg_reading *card, const struct nrg_change *change,
                                  struct tg_error *error);

#endif
