/*
 * One run of commands to chips. After the first failure every step does nothing, so a sequence
 * reads as in the chip's manual and is checked once at its end.
 */
#ifndef TG_ISSUER_RUN_H
#define TG_ISSUER_RUN_H

#include "issuer/issuer.h"

struct tg_run {
    const struct tg_issuing *site; /* may be NULL if no secret is shown */
    struct tg_error *error;
    enum tg_status status;
    struct tg_answer answer; /* to the last command; zeros if it was skipped or got none */
};

/* Starts as failed if the site has no keys. */
struct tg_run tg_run_with_keys(const struct tg_issuing *site, struct tg_error *error);
/* Wipes the last answer, and returns how the run went. */
enum tg_status tg_run_end(struct tg_run *run);

bool tg_run_ok(const struct tg_run *run);
/* Fails the run with TG_ERR_INPUT, unless it has failed already. */
void tg_run_refuse(struct tg_run *run, const char *remedy, const char *format, ...) TG_PRINTF(3);

typedef enum tg_status tg_sender(struct tg_link *link, const struct tg_command *command,
                                 struct tg_answer *answer, struct tg_error *error);

/* These four wipe their copy of the command, and return the status word, or 0 if there was none. */
uint16_t tg_run_send(struct tg_run *run, tg_sender *send, struct tg_link *link,
                     struct tg_command command);
/* No status word is a failure. */
uint16_t tg_run_try(struct tg_run *run, struct tg_link *link, struct tg_command command);
/* Any but 9000 is. */
uint16_t tg_run_call(struct tg_run *run, struct tg_link *link, struct tg_command command);
/* So is an answer of another size. */
uint16_t tg_run_fetch(struct tg_run *run, struct tg_link *link, struct tg_command command,
                      void *out, size_t size);

/* Whether the last command was refused with `sw`, which is then no failure. */
bool tg_run_forgive(struct tg_run *run, uint16_t sw);

/* As in core/refusals.h: before a secret is shown, when it has been refused, and to start anew. */
void tg_run_check_attempt(struct tg_run *run, const struct tg_attempt *attempt);
void tg_run_add_refusal(struct tg_run *run, const struct tg_attempt *attempt);
void tg_run_forget_refusals(struct tg_run *run, const struct tg_link *link);

/* Whether ISO 7816-4 means by it that a PIN or key is wrong, or has no tries left. */
bool tg_sw_refuses_secret(uint16_t sw);

#endif
