/* One card's stay at the reader, in which it pays once. This has no clock and touches no chip. */
#ifndef TG_CLI_SERVICE_VISIT_H
#define TG_CLI_SERVICE_VISIT_H

#include "txnlog/entry.h"

enum {
    TG_LEFT_AFTER_MS = 300,
    TG_VISIT_TRIES_MAX = 5, /* so that a card at the edge of the field cannot fill the journal */
};

/* Zeroed, nobody is there. */
struct tg_visit {
    unsigned tries;
    char card[TG_CARD_ID_SIZE]; /* empty if it gave no number */
    bool unfinished;            /* its tap was cut short */
    bool in_doubt;
    int64_t recover_by_ms; /* after which the doubt would be charged anew */
    bool missing;
    int64_t missed_at_ms; /* the end of the last look */
    int64_t absent_ms;
};

bool tg_visit_is_on(const struct tg_visit *visit);

/* A tap that began at `start_ms` has ended. `entry` has seq 0 if the terminal failed before it. */
void tg_visit_note_tap(struct tg_visit *visit, const struct tg_entry *entry, int64_t start_ms,
                       int64_t recovery_ms);

/* A look at an empty field, from `start_ms` to `end_ms`. This is what ends a visit. */
void tg_visit_note_absence(struct tg_visit *visit, int64_t start_ms, int64_t end_ms);

/* Whether the card in the field is due a tap. */
bool tg_visit_wants_tap(const struct tg_visit *visit, int64_t now_ms);

#endif
