/*
 * A tap in the 8 user-data bytes of a CMC record. The layout is tapgate's own:
 *
 *     2 bits    the mode of the last tap, plus 1; 0 if there has been none
 *     6 bits    the terminal that wrote this record, modulo 64
 *     1 bit     this record is that tap, so its header has the tap's time and payment
 *     3 bits    the tap's flags
 *     20 bits   if so, its route; if not, its age in seconds plus 2^19, held to 6 days either way
 *     4 bytes   its stop
 *
 * So the purse record alone gives passback and an open entry, and the log gives the whole trail.
 *
 * The card's log names no terminal. Without those 6 bits, two gates that charge the same fare in
 * the same second would write the same record, and each take the other's for its own.
 */
#ifndef TG_TERMINAL_SCHEME_CMC_JOURNEY_H
#define TG_TERMINAL_SCHEME_CMC_JOURNEY_H

#include "terminal/scheme/cmc_work.h"

/* Wall time as a record's header has it. */
uint32_t cmc_seconds_of(int64_t wall);

/* Completes a record that has its header. */
void cmc_write_journey(struct cmc_record *record, const struct tg_plan *plan, int64_t terminal);

/* The last tap alone. False if the record only carries it, and so lacks its route and payment. */
bool cmc_trail_of_purse(const struct cmc_purse *purse, struct tg_trail *trail);

/* Leaves the trail alone unless the log ends as the authenticated purse does, and has its tap. */
void cmc_trail_of_log(const struct cmc_purse *purse, const struct cmc_log *log,
                      struct tg_trail *trail);

#endif
