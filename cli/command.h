/* A command of the program, and one call of it. */
#ifndef TG_CLI_COMMAND_H
#define TG_CLI_COMMAND_H

#include "cli/exit.h"
#include "cli/site/site.h"

enum {
    CLI_OPTIONS_MAX = 64, /* in one call */
    CLI_ARGUMENTS_MAX = 1000,
};

/* A table of these ends with a NULL name. */
struct cli_option {
    const char *name;  /* with its dashes */
    const char *value; /* how --help shows it, in brackets if optional; NULL for a switch */
    const char *help;
    bool repeats; /* with another value; a switch always may */
};

enum cli_needs {
    CLI_NEEDS_NOTHING,
    CLI_NEEDS_SETTINGS, /* a site if there is one, or else the defaults */
    CLI_NEEDS_SITE,
};

struct cli_call;

struct cli_command {
    const char *name;  /* one word, or a family and a verb */
    const char *usage; /* what follows the name */
    size_t min_arguments, max_arguments;
    const struct cli_option *options; /* may be NULL; one may redefine a common option */
    const char *lacks[3];             /* the common options that it refuses */
    const char *summary;
    const char *details;     /* whole lines; may be NULL */
    void (*more_help)(void); /* prints what depends on the catalogue; may be NULL */
    const char *examples;    /* whole lines */
    enum cli_needs needs;
    bool runs_to_its_end; /* a signal waits, until the command ends or fetches it */
    enum tg_status (*run)(struct cli_call *call, struct tg_error *error);
};

struct cli_call {
    const struct cli_command *command; /* NULL if none was named */
    const char *family;                /* the first word, if there was one */
    const char *arguments[CLI_ARGUMENTS_MAX];
    size_t argument_count;
    struct {
        const struct cli_option *option;
        const char *value;
    } options[CLI_OPTIONS_MAX];
    size_t option_count;
    const char *overrides[CLI_OPTIONS_MAX];
    struct tg_site_source source; /* as the common options describe it */
    const char *card;             /* NULL without --card */
    int64_t wait_seconds;         /* for a card to reach a reader */
    bool json;
    bool help;
    /* Opened as the command needs, or by the command; closed when it returns. */
    struct tg_site *site;
    /* The exit status if the command returns TG_OK. */
    enum cli_exit verdict;
};

#endif
