/* Points for a fare that the journal shows as paid. */
#ifndef TG_TERMINAL_REWARD_H
#define TG_TERMINAL_REWARD_H

#include "terminal/past.h"
#include "txnlog/journal.h"

/* What that transaction paid. TG_ERR_INPUT unless it is a charge, in money, that still stands. */
enum tg_status tg_reward_fare(struct tg_journal *journal, int64_t seq, int64_t *fare,
                              struct tg_error *error);

/* Sets `past->rewarded`, once its entries are filled in. */
enum tg_status tg_reward_recall(struct tg_journal *journal, int64_t seq, struct tg_past *past,
                                struct tg_error *error);

#endif
