/* The check-up behind `tapgate doctor`. It shows no chip a PIN, and changes and prints nothing. */
#ifndef TG_CLI_DOCTOR_DOCTOR_H
#define TG_CLI_DOCTOR_DOCTOR_H

#include "cli/site/site.h"

enum tg_health {
    TG_HEALTH_OK,
    TG_HEALTH_NOTE, /* worth knowing, and stops no tap */
    TG_HEALTH_FAULT,
};

struct tg_doctor_finding {
    /* "site", "reader", "pcsc", "sam", "gpio", "fares", "deny", "journal" or "clock" */
    const char *part;
    enum tg_health health;
    const char *detail;
    const char *remedy; /* may be empty */
};

/* The first member of its owner's structure. */
struct tg_doctor {
    void (*report)(struct tg_doctor *doctor, const struct tg_doctor_finding *finding);
    struct tg_site *site; /* the defaults, if there is no configuration */
    const char *card;     /* a link as typed; NULL for the site's reader */
    const char *root;     /* put before /etc and /sys; empty for this machine */
    const struct tg_gpio_system *gpio;
    size_t faults; /* so far */
};

void tg_doctor_examine(struct tg_doctor *doctor);

void tg_doctor_say(struct tg_doctor *doctor, const char *part, enum tg_health health,
                   const char *remedy, const char *format, ...) TG_PRINTF(5);
void tg_doctor_pass_on(struct tg_doctor *doctor, const char *part, enum tg_health health,
                       const struct tg_error *error);

#endif
