/* The service's listeners that are devices: the GPIO panel and systemd. */
#ifndef TG_CLI_SERVICE_LISTENERS_H
#define TG_CLI_SERVICE_LISTENERS_H

#include "cli/service/event.h"
#include "hal-rpi/panel.h"
#include "hal-rpi/systemd.h"

/* Opens the panel when the service checks it: nobody pays at a gate that cannot open. */
struct tg_panel_listener {
    struct tg_listener listener;
    const struct tg_gpio_system *system;
    struct tg_panel_settings settings;
    struct tg_panel *panel; /* NULL while it is lost, and if nothing is wired */
    bool out_of_service;
};

void tg_panel_listener_init(struct tg_panel_listener *self, const struct tg_gpio_system *system,
                            const struct tg_panel_settings *settings);
void tg_panel_listener_close(struct tg_panel_listener *self);

struct tg_systemd_listener {
    struct tg_listener listener;
    struct tg_systemd systemd;
};

/* Close it whatever the result. */
enum tg_status tg_systemd_listener_open(struct tg_systemd_listener *self, struct tg_error *error);
void tg_systemd_listener_close(struct tg_systemd_listener *self);

#endif
