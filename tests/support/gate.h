/* A terminal of any scheme, with a stopped clock and a journal in the working directory. */
#ifndef TG_TESTS_SUPPORT_GATE_H
#define TG_TESTS_SUPPORT_GATE_H

#include "cardside/field.h"
#include "terminal/replay.h"
#include "terminal/statement.h"
#include "terminal/terminal.h"
#include "tests/support/scratch.h"

/* 2026-01-05T08:00:00+05:30 */
#define GATE_START ((struct tg_time){ INT64_C(1767580200000), 19800 })

struct gate {
    const struct tg_driver *driver;
    struct tg_rules rules;
    struct tg_journal *journal;
    char journal_path[32];
    struct tg_clock clock;
    struct tg_terminal_parts parts;
    struct tg_terminal *terminal;
    struct tg_field field; /* that the last card lay in */
    struct tg_result result;
    /* A copy that reads statements, so that this can be done in the middle of a tap. */
    struct tg_link *spare_sam;
    uint64_t seed;
};

/* Default rules, and a copy of `profile`. */
struct gate *gate_open(const struct tg_driver *driver, const void *profile, struct tg_sams sams,
                       int64_t id);
/* Also asserts that its journal verifies and replays. */
void gate_close(struct gate *gate);
/* Closes it with no check. */
void gate_abandon(struct gate *gate);

/* Changes a setting, and restarts the terminal. */
void gate_set(struct gate *gate, const char *section, const char *key, const char *value);
void gate_wait(struct gate *gate, int64_t seconds);

/* Each asserts that the terminal did its part, and returns the gate's `result.entry`. */
const struct tg_entry *gate_run(struct gate *gate, struct tg_link *card, struct tg_request request);
/* With the card torn away at the command that changes it. */
const struct tg_entry *gate_tear(struct gate *gate, struct tg_link *card, struct tg_request request,
                                 enum tg_loss loss);

/* The number of taps that replay differently; `difference` gets the first, if not NULL. */
int64_t gate_replay(struct gate *gate, char difference[2048]);

/* How a transaction stands now. */
struct tg_entry gate_row(struct gate *gate, int64_t seq);

/* What the card itself says. */
struct tg_statement gate_statement(struct gate *gate, struct tg_link *card);
int64_t gate_balance(struct gate *gate, struct tg_link *card);

#define TAP ((struct tg_request){ .kind = TG_KIND_TAP })
#define DEBIT(minor) ((struct tg_request){ .kind = TG_KIND_DEBIT, .amount = (minor) })
#define CREDIT(minor) ((struct tg_request){ .kind = TG_KIND_CREDIT, .amount = (minor) })
#define REFUND(seq) ((struct tg_request){ .kind = TG_KIND_CREDIT, .refund = (seq) })
#define CANCEL ((struct tg_request){ .kind = TG_KIND_CANCEL })
#define VERIFY ((struct tg_request){ .kind = TG_KIND_VERIFY })
#define UPDATE(at, byte)                                                                           \
    ((struct tg_request){ .kind = TG_KIND_UPDATE, .offset = (at), .data = { byte }, .size = 1 })

/* An entry in words: "approved -150 850", "declined funds", "in_doubt card_lost -150". */
const char *told(const struct tg_entry *entry);

#define assert_told(entry, words) assert_string_equal(told(entry), words)

#endif
