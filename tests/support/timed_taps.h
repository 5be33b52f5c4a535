/* A journal's transactions with traces whose every time is known. */
#ifndef TG_TESTS_SUPPORT_TIMED_TAPS_H
#define TG_TESTS_SUPPORT_TIMED_TAPS_H

#include "tests/support/journal_story.h"

/*
 * In two commits. The tap takes 28 times `unit_us`:
 *
 *     from  to
 *      0     7   card       00A40000024000, answered 6A82
 *      7    14   debit SAM  0020000104 and a PIN, answered 9000
 *     14    16   the intent's sync
 *     16    20   card       0084000002, answered 3B119000
 *     21    28   card       00B0000004, with no answer
 */
void timed_tap_add(struct tg_journal *journal, struct tg_entry entry, uint32_t unit_us);

/* Makes a site with no scheme in the working directory, and opens its journal for writing. */
struct tg_journal *timed_site_open(void);

#endif
