/* The settings that a tap's commands and decision depend on. */
#ifndef TG_TERMINAL_RULES_H
#define TG_TERMINAL_RULES_H

#include "terminal/fares/tariff.h"
#include "txnlog/journal.h"

struct tg_driver;

/* Cards store these: add, but never renumber. */
enum tg_mode {
    TG_MODE_FLAT,
    TG_MODE_ENTRY,
    TG_MODE_EXIT,
};

/* "flat", "entry" or "exit". */
const char *tg_mode_name(enum tg_mode mode);

enum tg_charge_point {
    TG_CHARGE_AT_EXIT,
    TG_CHARGE_AT_ENTRY,
};

enum tg_no_fare {
    TG_NO_FARE_REFUSE,
    TG_NO_FARE_FLAT,
};

enum tg_admission {
    TG_ADMIT_FARE,
    TG_ADMIT_IDENTITY,
};

enum tg_clock_trust {
    TG_CLOCK_CHECKED,
    TG_CLOCK_TRUSTED,
};

#define TG_PATH_SIZE 1001

/* [terminal] */
struct tg_terminal_settings {
    int64_t id;
    char currency[TG_CURRENCY_SIZE];
    char stop[TG_PLACE_SIZE];
    char route[TG_PLACE_SIZE];
    int64_t mode;
    int64_t admit; /* enum tg_admission */
    /* Not rules: these are for whoever opens the terminal. */
    int64_t clock;     /* enum tg_clock_trust */
    int64_t retention; /* days */
    char timezone[TG_PLACE_SIZE];
    char journal[TG_PATH_SIZE];
    char deny[TG_PATH_SIZE];
    char reader[TG_PATH_SIZE];
};

/* [fares] */
struct tg_fare_settings {
    int64_t flat;
    char gtfs[TG_PATH_SIZE]; /* not a rule: the tariff that it yields is */
    int64_t passback;        /* seconds */
    int64_t recovery;        /* seconds */
    char media[TG_PLACE_SIZE];
    int64_t charge;              /* enum tg_charge_point */
    int64_t no_fare;             /* enum tg_no_fare */
    int64_t minimum, incomplete; /* each may be TG_AUTO */
    int64_t same_stop;
    int64_t same_stop_time, journey_time, transfer_time; /* seconds */
    int64_t cap;                                         /* 0 for none */
    int64_t passes;                                      /* 1 if they are honoured */
};

struct tg_site_scheme {
    const struct tg_driver *driver;
    void *profile; /* the structure of its settings */
};

struct tg_rules {
    int digits; /* of the currency */
    struct tg_terminal_settings terminal;
    struct tg_fare_settings fares;
    const struct tg_tariff *tariff; /* NULL for a flat fare; its owner is whoever set it */
    struct tg_site_scheme schemes[TG_SCHEMES_MAX]; /* in probing order */
    size_t scheme_count;
};

#define TG_DEFAULT_CURRENCY "INR"

/* The defaults, with no scheme. Amounts depend on the currency, so that comes first. */
enum tg_status tg_rules_init(struct tg_rules *rules, const char *currency, struct tg_error *error);
void tg_rules_free(struct tg_rules *rules);

/* Gives the site that scheme, with its defaults, unless it has it already. */
enum tg_status tg_rules_add_scheme(struct tg_rules *rules, const struct tg_driver *driver,
                                   struct tg_error *error);

/* NULL if the site does not have it. */
const struct tg_site_scheme *tg_rules_scheme(const struct tg_rules *rules, const char *name);

struct tg_rules_section {
    const char *name;
    const struct tg_settings *settings;
    void *values;
};

/* Counts through [terminal], [fares] and the schemes. False past the last. */
bool tg_rules_section(struct tg_rules *rules, size_t index, struct tg_rules_section *section);

/*
 * An unknown section or key is an error whose remedy lists the known ones. Setting the currency
 * only checks that it is the one given to tg_rules_init.
 */
enum tg_status tg_rules_set(struct tg_rules *rules, const char *section, const char *key,
                            const char *value, struct tg_error *error);

/*
 * The form in which the journal keeps rules. `*text` is the caller's to free. It names the tariff
 * by its hash, and reading leaves that for the caller to fetch: see txnlog/tariffs.h.
 */
enum tg_status tg_rules_write(struct tg_rules *rules, char **text, struct tg_error *error);
enum tg_status tg_rules_read(struct tg_rules *rules, const char *text,
                             const struct tg_driver *const *drivers, size_t driver_count,
                             struct tg_error *error);

#endif
