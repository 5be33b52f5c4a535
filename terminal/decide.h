/* The decision: a pure function of the request, the card, its past, the rules and the time. */
#ifndef TG_TERMINAL_DECIDE_H
#define TG_TERMINAL_DECIDE_H

#include "terminal/past.h"
#include "terminal/rules.h"

/* What the card remembers of its last tap at any gate. It is written together with the money. */
struct tg_journey {
    bool begun;
    enum tg_mode mode;
    int64_t wall;
};

/* A card in any scheme, as it has just been read. */
struct tg_card {
    char id[TG_CARD_ID_SIZE];
    int64_t balance;  /* TG_NO_BALANCE if the card gives it only as a transaction starts */
    int64_t capacity; /* the most that the purse can hold */
    int64_t autoload; /* what it adds when short; 0 if it does not */
    int64_t expiry;   /* its last day */
    bool blocked;
    struct tg_journey journey;
    struct tg_identity identity;
    /* Read for a cancel only: the charge that can be undone, with an amount of 0 if none can. */
    int64_t last_charge;
    int64_t last_charge_wall;
};

enum tg_action {
    TG_ACTION_NONE, /* reading the card was enough */
    TG_ACTION_CHARGE,
    TG_ACTION_TOP_UP,
    TG_ACTION_REFUND, /* a top-up that repays a charge */
    TG_ACTION_CANCEL,
    TG_ACTION_UPDATE,
};

struct tg_plan {
    enum tg_reason refusal; /* TG_REASON_NONE to go ahead */
    enum tg_action action;
    int64_t amount; /* signed as the card sees it */
    int64_t autoload;
    struct tg_journey journey; /* to leave on the card */
    int64_t related;
    int64_t repays;
};

/* What a tap starts from. */
struct tg_tap_start {
    int64_t seq;
    struct tg_moment now;
    struct tg_belief clock;
    struct tg_request request;
};

/* A balance that is not known yet is taken to be enough, so ask again once it is. */
struct tg_plan tg_decide(const struct tg_tap_start *start, const struct tg_card *card,
                         const struct tg_past *past, const struct tg_rules *rules);

#endif
