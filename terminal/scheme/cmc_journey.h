/*
 * Journey state in the 8 user-data bytes of a CMC record. The layout is tapgate's own:
 *
 *     2 bits   the mode of the last tap, plus 1; 0 if there has been none
 *     6 bits   the terminal that wrote this record, modulo 64
 *     3 bytes  the time of the last tap, in seconds modulo 2^24 (194 days)
 *     4 bytes  zero
 *
 * The card's log names no terminal. Without those 6 bits, two gates that charge the same fare in
 * the same second would write the same record, and each take the other's for its own.
 */
#ifndef TG_TERMINAL_SCHEME_CMC_JOURNEY_H
#define TG_TERMINAL_SCHEME_CMC_JOURNEY_H

#include "core/scheme/cmc_wire.h"
#include "terminal/decide.h"

/* Wall time as a record's header has it. */
uint32_t cmc_seconds_of(int64_t wall);

void cmc_write_journey(struct cmc_record *record, const struct tg_journey *journey,
                       int64_t terminal);
struct tg_journey cmc_read_journey(const struct cmc_record *record);

#endif
