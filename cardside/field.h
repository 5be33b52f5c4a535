/* The reader's field: a card lies in it, and can be pulled out at any exchange. */
#ifndef TG_CARDSIDE_FIELD_H
#define TG_CARDSIDE_FIELD_H

#include "core/link.h"

enum tg_loss {
    TG_LOSE_COMMAND,  /* the chip never sees it */
    TG_LOSE_ANSWER,   /* the chip runs it, and the terminal never hears */
    TG_LOSE_HALF_WAY, /* the same, but a chip whose writes are not atomic stores only a part */
};

/* "command", "answer" or "half"; NULL past the last. */
const char *tg_loss_name(enum tg_loss loss);

/* The link to give the terminal. It needs no closing, and the card stays the caller's. */
struct tg_field {
    struct tg_link link;
    struct tg_link *card;
    size_t exchanges;  /* tried so far */
    bool torn;         /* the card has left, and answers no more */
    bool half_written; /* as it left */
    size_t tear_at;
    bool tear_at_commit;
    enum tg_loss loss;
};

/* Presents the card, which powers it up afresh. A SAM can be put in one too, to lose its link. */
void tg_field_init(struct tg_field *field, struct tg_link *card);

/* The card leaves during that exchange, counted from 0. */
void tg_field_tear(struct tg_field *field, size_t exchange, enum tg_loss loss);

/* A virtual card leaves during the first command that would change its memory for good. */
void tg_field_tear_at_commit(struct tg_field *field, enum tg_loss loss);

#endif
