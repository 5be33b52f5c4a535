/*
 * Strict T=0, as a contact chip has it: one length byte a command, so data goes in or comes out,
 * never both, and comes out only in exactly the length asked for.
 */
#ifndef TG_CHIPOS_T0_H
#define TG_CHIPOS_T0_H

#include "core/apdu.h"

struct tg_t0 {
    struct tg_answer held; /* waits for one command only */
    uint8_t claim[4];      /* the header of the command that may have it */
};

/* True if T=0 itself answers the command, which then does not reach the application. */
bool tg_t0_intercept(struct tg_t0 *t0, const struct tg_apdu *apdu, struct tg_answer *answer);

/* Keeps an answer that T=0 cannot send yet, and puts 61xx or 6Cxx in its place. */
void tg_t0_hold(struct tg_t0 *t0, const struct tg_apdu *apdu, struct tg_answer *answer);

#endif
