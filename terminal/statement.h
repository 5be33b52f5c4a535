/* What a card tells anyone who asks: no SAM, key or site is needed. */
#ifndef TG_TERMINAL_STATEMENT_H
#define TG_TERMINAL_STATEMENT_H

#include "core/money.h"
#include "core/scheme.h"

#define TG_HISTORY_MAX 32

struct tg_history_line {
    int64_t wall; /* the card's own clock */
    int64_t amount;
    const char *what; /* "top-up", "bus fare" */
};

struct tg_statement {
    const struct tg_scheme *scheme;
    char card[TG_CARD_ID_SIZE];
    int64_t balance;
    int64_t expiry; /* its last day */
    bool blocked;
    int64_t autoload;                               /* 0 when auto top-up is off */
    struct tg_history_line history[TG_HISTORY_MAX]; /* newest first */
    size_t history_count;
};

struct tg_driver;

/* Asks each driver in turn. A card that none of them knows is TG_ERR_REFUSED. */
enum tg_status tg_statement_read(const struct tg_driver *const *drivers, size_t count,
                                 struct tg_link *card, struct tg_statement *statement,
                                 struct tg_error *error);

#endif
