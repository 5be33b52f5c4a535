/* Which of pcscd's readers a site means, where some hold its SAMs and one takes its cards. */
#ifndef TG_CLI_SITE_SLOTS_H
#define TG_CLI_SITE_SLOTS_H

#include "cli/site/address.h"
#include "cli/site/config.h"

/*
 * Gives a pcsc address its reader's full name, and leaves any other as it is. For cards that is
 * never a reader which `config` names for a SAM, nor one picked because it holds a chip.
 */
enum tg_status tg_slots_choose(const struct tg_config *config, bool for_cards,
                               struct tg_address *address, struct tg_error *error);

#endif
