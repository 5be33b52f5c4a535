/* One card's morning at a throwaway site, through the same code as every other command. */
#ifndef TG_CLI_DEMO_STORY_H
#define TG_CLI_DEMO_STORY_H

#include "cli/command.h"
#include "cli/site/create.h"

/* The caller fills in the first four members, and zeroes the rest. */
struct cli_story {
    const struct cli_call *call;
    const struct tg_system *system;
    bool brief;  /* the story runs untold, and gets one line */
    bool hosted; /* the purse is an application on a javacard */
    struct tg_site *site;
    struct tg_link *card;
    int64_t transactions;
    bool rolled_back; /* a torn transaction had no effect */
    int64_t moved;    /* by all that the journal now shows as approved */
    char balance[TG_MONEY_TEXT_SIZE + TG_CURRENCY_SIZE]; /* as the card gave it in the end */
};

/* Makes a site in the empty `folder` and plays the scenes. TG_ERR_CHECK if they go otherwise. */
enum tg_status cli_story_tell(struct cli_story *story, const char *folder, struct tg_error *error);

/* A line of narration. With --json it goes to standard error, away from the transactions. */
void cli_story_say(const struct cli_story *story, const char *format, ...) TG_PRINTF(2);

/* The demo's site. `scheme` is NULL for all of them, and must outlive the plan. */
struct tg_site_plan cli_story_plan(const struct cli_call *call, const char *folder,
                                   const char *const *scheme);

#endif
