/* A terminal at work: the tap engine joined to a journal, a clock and SAMs. */
#ifndef TG_TERMINAL_TERMINAL_H
#define TG_TERMINAL_TERMINAL_H

#include "core/refusals.h"
#include "terminal/request.h"
#include "terminal/rules.h"
#include "txnlog/deny.h"

/* All of it stays the caller's, and must outlive the terminal. */
struct tg_terminal_parts {
    struct tg_rules *rules;
    struct tg_journal *journal;
    const struct tg_clock *clock;
    struct tg_sams sams;
    const struct tg_refusals *refusals; /* may be NULL */
    struct tg_deny *deny;               /* may be NULL */
};

struct tg_terminal;

enum tg_status tg_terminal_open(const struct tg_terminal_parts *parts,
                                struct tg_terminal **terminal, struct tg_error *error);
/* `terminal` may be NULL. */
void tg_terminal_close(struct tg_terminal *terminal);

/*
 * Between taps: readies a scheme's SAM for that kind of transaction, so that no card waits for a
 * PIN, a selection or a first challenge. Until the next tap, calling it again sends nothing.
 */
enum tg_status tg_terminal_ready(struct tg_terminal *terminal, const struct tg_site_scheme *scheme,
                                 enum tg_kind kind, struct tg_error *error);

/*
 * Runs one transaction on the card, and journals it whatever its outcome.
 *
 * An error means that the terminal could not do its part: a bad request, a SAM that cannot be
 * readied, or a journal that cannot be written. If `result->entry.seq` is then 0, nothing has
 * changed; otherwise it is the intent, which stands as a doubt whatever the card did.
 */
enum tg_status tg_terminal_run(struct tg_terminal *terminal, struct tg_link *card,
                               const struct tg_request *request, struct tg_result *result,
                               struct tg_error *error);

#endif
