/* The decision: a pure function of the request, the card, its past, the rules and the time. */
#ifndef TG_TERMINAL_DECIDE_H
#define TG_TERMINAL_DECIDE_H

#include "core/product.h"
#include "terminal/fares/charge.h"
#include "terminal/fares/needs.h"
#include "terminal/past.h"

/* A card in any scheme, as it has just been read. */
struct tg_card {
    char id[TG_CARD_ID_SIZE];
    int64_t balance;  /* TG_NO_BALANCE if the card gives it only as a transaction starts */
    int64_t capacity; /* the most that the purse can hold */
    int64_t autoload; /* what it adds when short; 0 if it does not */
    int64_t expiry;   /* its last day */
    bool blocked;
    bool counts_points; /* the engine sets it, from the scheme */
    /* Read for a tap: at least its newest stamp, and all of it if tg_rules_need_trail(). */
    struct tg_trail trail;
    /* What a charge with a positive amount could give back of an open entry's deposit. */
    int64_t refundable;
    struct tg_product product; /* the engine reads it if the rules use it */
    struct tg_identity identity;
    /* Read for a cancel only: the charge that can be undone, with an amount of 0 if none can. */
    int64_t last_charge;
    int64_t last_charge_wall;
    bool last_charge_is_tap; /* so the trail, which must be read too, is to forget it */
};

enum tg_action {
    TG_ACTION_NONE,   /* reading the card was enough */
    TG_ACTION_CHARGE, /* its amount is positive at an exit that refunds a deposit */
    TG_ACTION_TOP_UP,
    TG_ACTION_REFUND, /* a top-up that repays a charge */
    TG_ACTION_CANCEL,
    TG_ACTION_UPDATE,
};

struct tg_plan {
    enum tg_reason refusal; /* TG_REASON_NONE to go ahead */
    enum tg_action action;
    int64_t amount; /* signed as the card sees it */
    int64_t owed;   /* due to the holder as well, but the card cannot be given it here */
    int64_t autoload;
    enum tg_basis basis; /* if it `stamps` */
    /*
     * To leave on the card: the trail as it was read, with this tap in front if it `stamps`, or for
     * a cancel after tg_trail_cancel(). Only a tap stamps, and a recovery does not.
     */
    struct tg_trail trail;
    bool stamps;
    bool looks_back; /* it has set the newest stamp aside, so the one before it counts */
    int64_t related;
    int64_t repays;
};

/* What a tap starts from. */
struct tg_tap_start {
    int64_t seq;
    struct tg_moment now;
    struct tg_belief clock;
    struct tg_clock_change change; /* cards keep wall time, which this bears on */
    struct tg_request request;
};

/* The seq that a credit refunds or rewards; or 0. */
int64_t tg_request_subject(const struct tg_request *request);

/* A balance that is not known yet is taken to be enough, so ask again once it is. */
struct tg_plan tg_decide(const struct tg_tap_start *start, const struct tg_card *card,
                         const struct tg_past *past, const struct tg_rules *rules);

#endif
