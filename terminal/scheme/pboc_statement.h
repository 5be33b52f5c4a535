/* Reading a PBOC purse without keys: tapgate's own, and those of China's city cards. */
#ifndef TG_TERMINAL_SCHEME_PBOC_STATEMENT_H
#define TG_TERMINAL_SCHEME_PBOC_STATEMENT_H

#include "terminal/statement.h"

/* The driver's read_statement. `profile` is a struct pboc_profile. */
enum tg_status pboc_read_statement(struct tg_link *card, const void *profile,
                                   struct tg_statement *statement, struct tg_error *error);

#endif
