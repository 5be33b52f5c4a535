/* What a card says of itself. Most tell anyone who asks, with no SAM, key or site. */
#ifndef TG_TERMINAL_STATEMENT_H
#define TG_TERMINAL_STATEMENT_H

#include "core/money.h"
#include "core/product.h"
#include "core/refusals.h"
#include "core/scheme.h"

#define TG_HISTORY_MAX 32

/* A moment on the card's own clock, or the bytes that the card holds in place of one. */
struct tg_card_time {
    int64_t wall;
    uint8_t raw[7];
    size_t raw_size; /* 0 if `wall` holds it */
};

struct tg_history_line {
    struct tg_card_time time;
    int64_t amount;
    const char *what; /* "top-up", "bus fare" */
};

struct tg_statement {
    const struct tg_scheme *scheme;
    const char *kind; /* "T-Union"; NULL where the scheme's name says it all */
    char card[TG_CARD_ID_SIZE];
    int64_t balance;
    struct tg_card_time expiry; /* the start of its last day */
    bool blocked;
    struct tg_product product;
    int64_t autoload;                               /* 0 when auto top-up is off */
    struct tg_history_line history[TG_HISTORY_MAX]; /* newest first */
    size_t history_count;
};

struct tg_site_scheme;

/*
 * Asks each scheme in turn. If none can read the card, the error is the first malformed answer, or
 * else TG_ERR_REFUSED.
 */
enum tg_status tg_statement_read(const struct tg_site_scheme *schemes, size_t count,
                                 struct tg_link *card, struct tg_statement *statement,
                                 struct tg_error *error);

/* The SAMs of the schemes, of which one is opened only for a card that needs a key. */
struct tg_statement_keys {
    struct tg_sams sams;
    const struct tg_refusals *refusals; /* may be NULL */
};

/* The same, also for such a card. Not during a tap, whose session with the SAM it would end. */
enum tg_status tg_statement_read_with(const struct tg_statement_keys *keys,
                                      const struct tg_site_scheme *schemes, size_t count,
                                      struct tg_link *card, struct tg_statement *statement,
                                      struct tg_error *error);

#endif
