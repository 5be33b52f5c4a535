/*
 * libtapgate: a transit terminal inside your own program.
 *
 * Build with `pkg-config --cflags --libs tapgate`. The library never prints or exits. One thread at
 * a time may use a terminal. Money is in minor units of the site's currency; the amounts of a
 * loyalty card are whole points.
 */
#ifndef TAPGATE_TAPGATE_H
#define TAPGATE_TAPGATE_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* 0 to 4 are the exit statuses of the tapgate program. */
enum tapgate_status {
    TAPGATE_OK = 0,        /* done, or approved */
    TAPGATE_DECLINED = 1,  /* no money moved; tapgate_result_reason says why */
    TAPGATE_BAD_INPUT = 2, /* an argument or a setting; no money moved */
    TAPGATE_FAULT = 3,     /* a device or storage; no money moved */
    TAPGATE_IN_DOUBT = 4,  /* money may have moved; settled when the card comes back */
    TAPGATE_NO_CARD = 5    /* the reader has no card, or several; nothing began */
};

/* A terminal. */
struct tapgate;

/* Of the library that is running, as "0.1.0". */
const char *tapgate_version(void);

/*
 * Opens the site that a terminal.ini describes, and becomes its journal's one writer. Whatever the
 * status, `*terminal` is set, for tapgate_error and tapgate_close; to NULL if memory ran out.
 */
enum tapgate_status tapgate_open(const char *config, struct tapgate **terminal);

/* `terminal` may be NULL. */
void tapgate_close(struct tapgate *terminal);

/*
 * Each runs one transaction, and journals it. `card` is a link such as "ana.card" or "pcsc:NAME",
 * or NULL for the site's reader. `amount` is not negative. None waits for a card to arrive.
 */
enum tapgate_status tapgate_tap(struct tapgate *terminal, const char *card);
enum tapgate_status tapgate_credit(struct tapgate *terminal, const char *card, int64_t amount);
enum tapgate_status tapgate_debit(struct tapgate *terminal, const char *card, int64_t amount);

/*
 * What follows tells of the latest open or transaction. No text is NULL: what is unknown is empty.
 * Each lasts until the terminal's next transaction, or its close.
 */

/* For a person: what failed and why, then any remedy on a second line. The wording may change. */
const char *tapgate_error(const struct tapgate *terminal);

/* The transaction's number in the journal; 0 if it never began. */
int64_t tapgate_result_seq(const struct tapgate *terminal);
/* As in the journal: "funds", "passback", "card_lost". Later versions may add reasons. */
const char *tapgate_result_reason(const struct tapgate *terminal);
/* The card's number. */
const char *tapgate_result_card(const struct tapgate *terminal);
/* As "INR"; "PTS" for points, which are not money. */
const char *tapgate_result_currency(const struct tapgate *terminal);
/* What moved, or in a doubt may have. Signed as the card sees it: a fare is negative. */
int64_t tapgate_result_amount(const struct tapgate *terminal);
/* The balance afterwards. False, with `*balance` untouched, in a doubt or for an unread card. */
bool tapgate_result_balance(const struct tapgate *terminal, int64_t *balance);

#ifdef __cplusplus
}
#endif

#endif
