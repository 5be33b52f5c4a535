/* The command line. */
#ifndef TG_CLI_OPTIONS_H
#define TG_CLI_OPTIONS_H

#include "cli/command.h"

extern const struct cli_option cli_common_options[];

/* Fills a zeroed `call`. With --help or --version, a missing command or argument is no error. */
enum tg_status cli_call_parse(struct cli_call *call, int argc, char *const *argv,
                              struct tg_error *error);

/* Fills in the call's card, source and wait. */
enum tg_status cli_take_site_options(struct cli_call *call, struct tg_error *error);

/* An option's value, "" for a switch; NULL if it was not given. */
const char *cli_option(const struct cli_call *call, const char *name);

/* Every value of an option that repeats. Returns how many. */
size_t cli_option_values(const struct cli_call *call, const char *name,
                         const char *values[CLI_OPTIONS_MAX]);

/* A mistake on the command line, with the remedy of asking for help. */
enum tg_status cli_misuse(const struct cli_call *call, struct tg_error *error, const char *format,
                          ...) TG_PRINTF(3);

/* Decimal digits alone. `what` names the value in a message. */
enum tg_status cli_number_parse(const char *what, const char *text, int64_t min, int64_t max,
                                int64_t *number, struct tg_error *error);

/* The same for an option's value. If it was not given, `*number` is left alone. */
enum tg_status cli_option_number(const struct cli_call *call, const char *name, int64_t min,
                                 int64_t max, int64_t *number, struct tg_error *error);

/* One of two or more words, in any letter case. */
enum tg_status cli_choice_parse(const char *what, const char *text, const char *const *choices,
                                size_t count, size_t *index, struct tg_error *error);

/* Major units of the site's currency, zero or more. */
enum tg_status cli_amount_parse(const struct cli_call *call, const char *text, int64_t *amount,
                                struct tg_error *error);

#endif
