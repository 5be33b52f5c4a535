/* The service's listener that serves the passenger screen. */
#ifndef TG_CLI_SERVICE_SCREEN_LISTENER_H
#define TG_CLI_SERVICE_SCREEN_LISTENER_H

#include "cli/service/event.h"
#include "cli/site/site.h"
#include "display/server.h"

struct tg_screen_listener {
    struct tg_listener listener;
    struct tg_site *site;
    struct tg_server *server; /* NULL if there is no screen */
    bool in_service;
};

/* `address` is NULL for no screen. Close it whatever the result. */
enum tg_status tg_screen_listener_open(struct tg_screen_listener *self, struct tg_site *site,
                                       const char *address, struct tg_error *error);
void tg_screen_listener_close(struct tg_screen_listener *self);

#endif
