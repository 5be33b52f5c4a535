/*
 * The simulation's own accounts, kept from what the cards show and sharing no logic with the
 * engine. A broken invariant is TG_ERR_CHECK. What each transaction did waits in a temporary file,
 * so that the last check can hold every row to it in flat memory.
 */
#ifndef TG_SIMULATION_BOOKS_H
#define TG_SIMULATION_BOOKS_H

#include <stdio.h>

#include "simulation/gate.h"

#define TG_SIM_DEBTS_MAX 4

struct tg_sim_payment {
    size_t gate;
    int64_t seq;
    int64_t ms;
    int64_t amount;
};

/* One card's. */
struct tg_sim_account {
    char card[TG_CARD_ID_SIZE];
    int64_t balance;
    struct tg_sim_payment last; /* its amount is 0 once the money has been given back */
    struct tg_sim_payment debts[TG_SIM_DEBTS_MAX]; /* paid, with nothing in return yet */
    size_t debt_count;
};

/* One gate's. */
struct tg_sim_book {
    size_t gate;
    const struct tg_rules *rules;
    FILE *facts;
    int64_t rows;
};

/* Of the journals in the end. Money is in minor units, and not negative. */
struct tg_sim_totals {
    int64_t transactions, approved, declined, in_doubt;
    int64_t charged, topped_up, given_back, owed;
    int64_t doubts_paid, doubts_credited; /* what the cards show of the doubts */
};

enum tg_status tg_sim_book_open(struct tg_sim_book *book, size_t gate, const struct tg_rules *rules,
                                struct tg_error *error);
void tg_sim_book_close(struct tg_sim_book *book);

/* A transaction has left the card with `balance`. The account must have room for one more debt. */
enum tg_status tg_sim_book_enter(struct tg_sim_book *book, struct tg_sim_account *account,
                                 const struct tg_request *request, const struct tg_sim_sight *sight,
                                 int64_t balance, struct tg_error *error);

/* Holds each row, as it stands now, to what happened, and adds it to `totals`. */
enum tg_status tg_sim_book_check(struct tg_sim_book *book, struct tg_journal *journal,
                                 struct tg_sim_totals *totals, struct tg_error *error);

#endif
