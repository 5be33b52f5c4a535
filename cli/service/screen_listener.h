/* The service's listener that serves the passenger screen. */
#ifndef TG_CLI_SERVICE_SCREEN_LISTENER_H
#define TG_CLI_SERVICE_SCREEN_LISTENER_H

#include "cli/service/event.h"
#include "cli/site/site.h"
#include "display/server.h"

struct tg_screen_listener {
    struct tg_listener listener;
    struct tg_site *site;
    const char *address;
    struct tg_server *server; /* NULL while there is no screen */
    int64_t retry_at_us;
    bool in_service;
};

/*
 * `address` is NULL for no screen, and must outlive the listener. Close it whatever the result.
 * After TG_ERR_BUSY, for a port that is taken, it can still be used, and tries again each second.
 */
enum tg_status tg_screen_listener_open(struct tg_screen_listener *self, struct tg_site *site,
                                       const char *address, struct tg_error *error);
void tg_screen_listener_close(struct tg_screen_listener *self);

#endif
