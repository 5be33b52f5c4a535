/* The validator service: takes taps for as long as its owner keeps turning it. */
#ifndef TG_CLI_SERVICE_SERVICE_H
#define TG_CLI_SERVICE_SERVICE_H

#include "cli/service/event.h"
#include "cli/site/site.h"

/* Time that only goes forward. A test supplies its own. */
struct tg_pace {
    int64_t (*now_ms)(void);
    void (*sleep_ms)(int64_t ms);
};

extern const struct tg_pace tg_real_pace;

/* All of it stays the caller's, and must outlive the service. */
struct tg_service_parts {
    struct tg_site *site;
    const char *card; /* a link as typed; NULL for the site's reader */
    const struct tg_pace *pace;
    struct tg_listener *const *listeners; /* told in this order; ends with NULL */
};

struct tg_service;

/*
 * Fails for what waiting cannot mend: a mistake in the configuration, or a journal that is damaged
 * or has another writer. A device that is not there only starts it out of service.
 */
enum tg_status tg_service_open(const struct tg_service_parts *parts, struct tg_service **service,
                               struct tg_error *error);

/* `service` may be NULL. */
void tg_service_close(struct tg_service *service);

/* One look at the reader, and at most one whole tap. It waits a quarter of a second at most. */
void tg_service_turn(struct tg_service *service);

/* Reads the configuration again. If that fails the old one stays, and the listeners hear why. */
void tg_service_reload(struct tg_service *service, struct tg_overrides overrides);

/* How many taps it has reported. */
int64_t tg_service_taps(const struct tg_service *service);

#endif
