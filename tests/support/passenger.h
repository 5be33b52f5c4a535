/*
 * One card's visits to a terminal whose card and SAM links can be cut at any exchange, and the
 * promises of docs/reliability.md, checked against what the card really did.
 */
#ifndef TG_TESTS_SUPPORT_PASSENGER_H
#define TG_TESTS_SUPPORT_PASSENGER_H

#include "tests/support/any_site.h"

enum {
    PASSENGER_FARE = 150, /* of every tap and debit */
    PASSENGER_VISITS_MAX = 8,
    PASSENGER_CARD = TG_ROLES, /* a party, beside the roles of the SAMs */
};

/* An update writes this category, across two blocks of a card that has such. */
#define PASSENGER_RIDER "season ticket"
#define PASSENGER_UPDATE                                                                           \
    {                                                                                              \
        .kind = TG_KIND_UPDATE, .offset = TG_PRODUCT_OFFSET + TG_PASS_SIZE,                        \
        .data = "\xA6" PASSENGER_RIDER, .size = sizeof PASSENGER_RIDER                             \
    }

/* As an exchange with the card: the one that changes what it holds, whose answer is then lost. */
#define PASSENGER_AT_COMMIT (SIZE_MAX / 2)

struct tear {
    unsigned party;
    size_t exchange; /* with that party, from 0 */
    enum tg_loss loss;
};

/* A gate with each of its SAMs in a field. */
struct frail_gate {
    struct gate *gate;
    struct any_sams sams;
    struct tg_field fields[TG_ROLES + 1]; /* by party */
};

/* What a card holds. */
struct holdings {
    int64_t balance;
    bool has_product;
};

struct visit {
    int64_t seq; /* 0 if nothing was journalled */
    enum tg_kind kind;
    enum tg_outcome told; /* at the time */
    enum tg_reason reason;
    bool torn, half_written;
    struct holdings before, after;
};

struct passenger {
    struct tg_link watch; /* in front of the card */
    struct any_site *site;
    struct frail_gate *home;
    struct tg_link *card;
    struct holdings holdings;
    struct visit visits[PASSENGER_VISITS_MAX];
    size_t visit_count;
    bool leaves_at_commit;
    /* As the journal has it after the last visit. */
    size_t doubts;
    int64_t debt;       /* a seq that is owed; or 0 */
    const char *broken; /* the first promise that was; NULL if none */
};

/* Terminal 1 of the site, run by `driver`. Close it with gate_close. */
void frail_gate_open(struct frail_gate *frail, struct any_site *site,
                     const struct tg_driver *driver);

/* With a clone of `card`, whose number the gate's journal must not have seen. */
void passenger_start(struct passenger *passenger, struct any_site *site, struct frail_gate *home,
                     struct tg_link *card);
void passenger_end(struct passenger *passenger);

/*
 * `tear` may be NULL. Every promise that holds at all times is checked afterwards, so each visit
 * also stands for the card that never returns.
 */
const struct visit *passenger_visit(struct passenger *passenger, struct tg_request request,
                                    const struct tear *tear);

/* An undisturbed transaction at another terminal. */
void passenger_stray(struct passenger *passenger, struct gate *other, struct tg_request request);

void passenger_expect(struct passenger *passenger, bool kept, const char *promise);

#endif
