/* Journals for the server to receive, and the check that it has. */
#ifndef TG_TESTS_FLEET_JOURNALS_H
#define TG_TESTS_FLEET_JOURNALS_H

#include "tests/fleet/cluster.h"
#include "tests/support/journal_story.h"

/* Adds approved taps of two records each, which no other call repeats. Makes a missing journal. */
void add_taps(const char *path, int64_t terminal, int count);

void copy_journal(const char *from, const char *to);

/* The terminal's rows on the server are the journal's and no others, column for column. */
void assert_server_has(const char *path, int64_t terminal);

#endif
